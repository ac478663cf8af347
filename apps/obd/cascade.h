/* A Viola-Jones cascade, as one block of plain data that a record can carry.
 *
 * A window of the image passes a stage if the votes of the stage's nodes reach its threshold, and
 * is a hit if it passes every stage. */
#ifndef APPS_OBD_CASCADE_H
#define APPS_OBD_CASCADE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <weir/status.h>

enum {
    CASCADE_WINDOW_LIMIT = 255, /* a side; the sum of a window's squares then fits in 32 bits */
    CASCADE_NODE_LIMIT = 65535, /* in one stage */
    CASCADE_RECTANGLES = 3,
    CASCADE_PATTERN_WORDS = 8
};

typedef struct cascade_rectangle {
    uint8_t x, y, width, height;
} cascade_rectangle;

/* A weighted sum of the pixels in up to three rectangles. Unused ones are all zero. An LBP
 * feature has only a first rectangle, which is the top left block of its grid (see pattern.h). */
typedef struct cascade_feature {
    cascade_rectangle rectangles[CASCADE_RECTANGLES];
    float weights[CASCADE_RECTANGLES];
    int32_t tilted; /* by 45 degrees clockwise about each rectangle's (x, y) */
} cascade_feature;

/* A stage's decision trees lie one after another, and a leaf leads on to the root of the next. A
 * window takes branch 0 if its feature, divided by its contrast, is below the threshold; with
 * LBP, if its pattern is in the node's set. */
typedef struct cascade_node {
    cascade_feature feature;
    float threshold;
    int32_t votes[2]; /* in the stage's fixed point; 0 for a branch that is not a leaf */
    uint16_t next[2]; /* counted from the stage's first node, and always later than this one */
} cascade_node;

/* A set of LBP patterns: pattern p is bit p % 32 of word p / 32. */
typedef struct cascade_patterns {
    uint32_t words[CASCADE_PATTERN_WORDS];
} cascade_patterns;

typedef struct cascade_stage {
    int32_t first_node, node_count;
    int32_t threshold;
    int32_t has_trees; /* otherwise every node is a stump, which every window visits */
} cascade_stage;

typedef struct cascade {
    int32_t width, height; /* of the window */
    int32_t is_lbp, has_tilted;
    int32_t stage_count, node_count;
    cascade_stage stages[]; /* followed by the nodes, and with LBP by a set for each */
} cascade;

static inline const cascade_node *cascade_nodes(const cascade *cascade)
{
    return (const cascade_node *)(cascade->stages + cascade->stage_count);
}

static inline const cascade_patterns *cascade_sets(const cascade *cascade)
{
    return (const cascade_patterns *)(cascade_nodes(cascade) + cascade->node_count);
}

static inline size_t cascade_size(const cascade *cascade)
{
    size_t node = sizeof(cascade_node) + (cascade->is_lbp ? sizeof(cascade_patterns) : 0);
    return sizeof *cascade + (size_t)cascade->stage_count * sizeof(cascade_stage) +
           (size_t)cascade->node_count * node;
}

/* Several cascades are kept end to end. */
static inline const cascade *cascade_after(const cascade *previous)
{
    return (const cascade *)((const char *)previous + cascade_size(previous));
}

/* Reads one of OpenCV's Haar or LBP cascade files, in the current or the old layout. You free the
 * result. Returns NULL with a message that names the file. */
cascade *cascade_read(const char *path, weir_error *error);

#endif
