/* A net compiled for a run: vertices, which become tasks, and the steps that a producer follows to
 * find a record's next task. Every rank compiles the same graph, and nothing changes it afterwards
 * but the rules that steps gather.
 *
 * The copies that a split, star or farm makes are folded onto a fixed number of lanes. A vertex has
 * a task for each combination of the lanes around it, made on first use, and a task keeps the state
 * of all the instances that fall on it. So any number of copies costs a bounded number of tasks,
 * and copies without state cost nothing. */
#ifndef SNET_GRAPH_GRAPH_H
#define SNET_GRAPH_GRAPH_H

#include "snet/net/term.h"
#include "snet/record/shape.h"

#include <pthread.h>

enum {
    SNET_MAX_FRAMES = 3 * SNET_MAX_NESTING + 3, /* an ordered split has three */
    SNET_MAX_TASKS = 1 << 26
};

/* A split, star or farm, or a net on each rank. */
struct snet_scope {
    const struct snet_scope *parent;
    const weir_net *term;
    const char *name;
    uint32_t lanes;        /* its own */
    uint32_t all_lanes;    /* times those around it */
    uint32_t first_vertex; /* the first inside it */
    uint32_t end_vertex;   /* of a split or farm: the first after it */
    bool spans_ranks;      /* a farm without order whose lane n is on rank n modulo the ranks */
    int key_frame;         /* the frame with the split value or depth; -1 if nothing has state */
    bool is_chain; /* a star whose first vertex has the cells of all depths; see task/chain.c */

    /* For a split on a field that has a key frame, which is then a hash; see field_keys.c. */
    const char *key_label; /* that the bytes have inside; NULL for any other scope */
    bool carries_key;      /* it is a reserved label, which every record inside has */
};

/* The inside of an ordered combinator. Its two frames are a sequence number and a portion. */
struct snet_region {
    const struct snet_region *parent;
    const struct snet_vertex *entry, *exit;
    uint32_t frame;
    bool gathers;          /* a split with broadcasts, whose exit has the key as a third frame */
    uint32_t farm_width;   /* 0 unless the entry picks the lane */
    const char *key_label; /* of an ordered split that carries a field as its key, or NULL */
};

enum snet_vertex_kind { SNET_VERTEX_BOX, SNET_VERTEX_CELL, SNET_VERTEX_ENTRY, SNET_VERTEX_EXIT };

struct snet_vertex {
    enum snet_vertex_kind kind;
    uint32_t id; /* in net order */
    const weir_net *term;
    const char *name;               /* the last part of its tasks' names */
    const struct snet_scope *scope; /* the innermost, or NULL */
    uint32_t first_task, lanes;     /* its tasks have the ids from first_task on */
    uint32_t frames;                /* of the records that it reads */

    const struct snet_region *region; /* the innermost around its outputs, or NULL */
    const struct snet_region *closes; /* an exit's own */
    struct snet_step *input, *output;
    struct snet_step *exits;       /* of the star, for a cell that is the whole of a star's body */
    struct snet_step *broadcasts;  /* the step of the split that sends it those, or NULL */
    const struct snet_step *chain; /* the way to the next depth, for the cell of a chain */

    /* The scopes whose keys tell its instances apart, outermost first. */
    const struct snet_scope **keys;
    uint32_t key_count;
    uint32_t field_keys; /* those with a `key_label`, whose bytes each instance keeps */
    bool in_star;        /* one of them is a star */

    /* For an initialiser in a scope, the frames of the ordered combinators between the two. */
    uint32_t inner_frames;

    bool is_source, is_sink;
    bool in_free_farm; /* one without order; see task/farm.h */
    bool finishes;     /* has something to do at the end of input */
    bool has_timer;
    bool stays;                         /* has state that it cannot save */
    int pin;                            /* a rank, or -1 */
    const struct snet_scope *pin_scope; /* or else the scope whose lane decides, or NULL */
};

/* What marks the records of an initialiser in a scope. It is never 0. */
static inline uint64_t snet_origin_of(const struct snet_vertex *initialiser)
{
    return initialiser->id + 1;
}

enum snet_step_kind {
    SNET_STEP_TASK,   /* write to `vertex` */
    SNET_STEP_FILTER, /* rewrite, and go on with each result */
    SNET_STEP_CHOICE, /* take one of `branches` */
    SNET_STEP_TEST,   /* go to `matched` if a pattern matches */
    SNET_STEP_SPLIT,  /* enter `scope` by the value of a tag, or the hash of a field */
    SNET_STEP_DEAL,   /* enter `scope` by a lane that has room */
    SNET_STEP_RANK,   /* enter `scope` by the lane of this rank */
    SNET_STEP_STAR,   /* enter `scope` at depth 0 */
    SNET_STEP_AGAIN,  /* go one deeper in `scope`, or without one round a feedback */
    SNET_STEP_LEAVE,  /* leave `scope`, or a feedback */
    SNET_STEP_MARK,   /* add the frame for an origin; see initialisers.c */
    SNET_STEP_UNMARK, /* drop it and go to `matched`, if it stands for `vertex` or that is NULL */
    SNET_STEP_PASS,   /* nothing; only while compiling */
    SNET_STEP_NOWHERE /* the end of a net that has no output */
};

struct snet_step {
    enum snet_step_kind kind;
    uint32_t loop_level; /* how many stars and feedbacks are around it, its own included */
    const weir_net *term;
    const struct snet_scope *scope;
    const struct snet_vertex *vertex;
    struct snet_step *next, *matched, **branches;
    _Atomic(struct snet_rules *) rules;
    struct snet_step *next_in_graph;
};

struct snet_graph {
    struct snet_vertex **vertices;
    uint32_t vertex_count, task_count;
    uint32_t longest_path; /* in streams, going once round each loop */
    int ranks, workers;    /* on all ranks together */
    int most_workers;      /* on one rank */
    bool spills;           /* some farm spans the ranks */
    bool checkpoints;      /* the run takes them */
    uint64_t fingerprint;
    struct snet_shapes *shapes;

    pthread_mutex_t mutex; /* for adding rules, and `storage` */
    struct snet_storage *storage;
};

/* Compiles checked nets, one after another. They must outlive the graph. */
int snet_graph_new(const weir_net *const *nets, size_t count, int ranks, int workers,
                   int most_workers, bool checkpoints, struct snet_graph **graph,
                   weir_error *error);
void snet_graph_free(struct snet_graph *graph);

/* Whether any record could enter the net, and whether any could leave it. */
bool snet_net_accepts(const weir_net *net);
bool snet_net_emits(const weir_net *net);

/* Whether the vertex has a fixed number of copies, one on each of its lanes, from the start. */
static inline bool snet_has_fixed_copies(const struct snet_vertex *vertex)
{
    return !vertex->scope || vertex->scope->term->kind == SNET_EACH_RANK;
}

/* The lane of a split's key. Small values have the lane of their own number. Others are scattered,
 * as keys often share a factor; in a pinned split, among the lanes of the rank that they name. */
static inline uint32_t snet_lane_of(const struct snet_graph *graph, const struct snet_scope *scope,
                                    uint64_t value)
{
    if (value < scope->lanes)
        return (uint32_t)value;
    uint32_t lane = (uint32_t)(((value * 0x9e3779b97f4a7c15U) >> 32) * scope->lanes >> 32);
    if (!scope->term->pinned || scope->lanes == 1) /* as it is for a body without tasks */
        return lane;
    int ranks = graph->ranks;
    return lane / ranks * ranks + ((int64_t)value % ranks + ranks) % ranks;
}

/* ---- Tasks by number (names.c). */

const struct snet_vertex *snet_vertex_of(const struct snet_graph *graph, uint32_t task);

/* Which of the scope's own lanes a task of `vertex` is in. */
uint32_t snet_lane_in(const struct snet_vertex *vertex, uint32_t task,
                      const struct snet_scope *scope);

/* "lane[3]/rounds", from malloc, or NULL. */
char *snet_task_name(const struct snet_graph *graph, uint32_t task);

/* "lane/rounds", which is the same on any number of ranks and workers; from malloc, or NULL. */
char *snet_vertex_path(const struct snet_vertex *vertex);

/* The rank that a task is pinned to, or -1. Sources and sinks always are. */
int snet_task_pin(const struct snet_graph *graph, uint32_t task);

#endif
