/* What the loops over a shard's vertices work on. */
#ifndef APPS_GRAPH_TABLE_H
#define APPS_GRAPH_TABLE_H

#include "../kernels/kernel.h"
#include "topology.h"

enum { BLOCK_SIZE = 64 };

/* The state of a shard's vertices. */
typedef struct table {
    double *values, *changes;
    uint8_t *stirred; /* for each block of vertices, whether any may have a change pending */
    double spread;    /* yet to be added to every change */
} table;

static inline size_t block_count(uint32_t vertices)
{
    return vertices / BLOCK_SIZE + 1;
}

/* One sweep's work in progress. */
typedef struct sweep {
    const parameters *given;
    const topology *graph;
    table *state;
    uint32_t *chosen; /* vertices with a change pending; then those of them that were updated */
    uint32_t count;
    double *messages; /* what each of those sends */
    double change;    /* the size of all that was pending */
    double spread;
    uint64_t edges; /* that leave the updated vertices */
} sweep;

#define LOOP static inline __attribute__((always_inline))

/* What a message has become at the end of the edge at position `at`. */
LOOP double across_edge(const rules *rule, const topology *graph, uint32_t at, double sent)
{
    return rule->cross ? rule->cross(sent, graph->weights ? graph->weights[at] : 1) : sent;
}

#endif
