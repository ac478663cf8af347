/* The graph as the searches see it: undirected, without loops, repeats or empty streams, in
 * compressed rows. A vertex is a task or, on a coarser level, a cluster of tasks. */
#ifndef MAPPER_LEVEL_H
#define MAPPER_LEVEL_H

#include "mapper/model.h"
#include "mapper/pool.h"

typedef struct mapper_level {
    int count;
    int *first; /* the arcs of v are first[v] up to first[v + 1]; an edge is two arcs */
    int *to;
    /* Both directions together. All are multiples of one power of two, large enough to make every
     * sum exact, so that adding and taking away leaves no residue. */
    double *bytes;
    double *weight; /* seconds or demand */
    int *pin;

    /* The rest may be NULL. */
    double *sent;    /* for each arc, the part of `bytes` that leaves its vertex */
    double *longest; /* the greatest weight of a task within */
    int *home;       /* the node in the placement being refined, or MAPPER_ANYWHERE */
    double *inertia; /* the cost of being elsewhere */
    /* A vertex with timings has a row: the sum of its tasks' seconds on each node, and then the
     * greatest of them on each node. Other vertices have NULL, and take weight * slowness[node]. */
    double **row;
    int nodes;
    const double *slowness;
    int constraint_count; /* as in mapper_graph */
    double *constraints;
} mapper_level;

/* Functions of the mapper that return bool fail only for want of memory, unless they say more. */

/* Fills in the arcs and pins, and leaves the weights at 0. */
bool mapper_level_from_graph(mapper_level *level, mapper_pool *pool, const mapper_graph *graph,
                             bool directed);

/* Sets the homes to `from`, and inertias that grow with state and add up to 1. */
bool mapper_level_set_homes(mapper_level *level, mapper_pool *pool, const mapper_graph *graph,
                            const int *from);

/* Merges each vertex v into parent[v], below `count`, or leaves it out if that is negative.
 * Vertices that merge must have one home, and no two different pins. */
bool mapper_level_contract(mapper_level *coarse, mapper_pool *pool, const mapper_level *fine,
                           const int *parent, int count);

double mapper_level_total_weight(const mapper_level *level);
double mapper_level_total_bytes(const mapper_level *level);

static inline int mapper_arc_count(const mapper_level *level)
{
    return level->first[level->count];
}

static inline int mapper_degree(const mapper_level *level, int vertex)
{
    return level->first[vertex + 1] - level->first[vertex];
}

static inline double *mapper_constraints(const mapper_level *level, int vertex)
{
    return level->constraints + (size_t)vertex * level->constraint_count;
}

static inline double mapper_seconds_on(const mapper_level *level, int vertex, int node)
{
    return level->row && level->row[vertex] ? level->row[vertex][node]
                                            : level->weight[vertex] * level->slowness[node];
}

static inline double mapper_longest_on(const mapper_level *level, int vertex, int node)
{
    return level->row && level->row[vertex] ? level->row[vertex][level->nodes + node]
                                            : level->longest[vertex] * level->slowness[node];
}

/* Unlike fmin and fmax, these compile to one instruction. */
static inline double mapper_min(double a, double b)
{
    return a < b ? a : b;
}

static inline double mapper_max(double a, double b)
{
    return a > b ? a : b;
}

#endif
