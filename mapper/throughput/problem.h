/* The throughput objective as the searches see it.
 *
 * A resource is the cores of a node, its NIC, a link, or one direction of a duplex link. Each takes
 * load * pace seconds for an input record. The period of a placement is the longest of those times
 * and of the tasks' own; the throughput is its inverse. */
#ifndef MAPPER_THROUGHPUT_PROBLEM_H
#define MAPPER_THROUGHPUT_PROBLEM_H

#include "mapper/level.h"

#include <stdint.h>

typedef struct throughput_problem {
    mapper_level tasks;
    int nodes, resources;
    /* A missing link has a finite pace, so slow that using it at all is worse than anything else.
     * That leaves a slope to follow. */
    double *pace;
    double *task_pace;      /* for each node: what a second of one task adds to the period */
    double *power;          /* for each node: working cores times speed */
    double *send, *receive; /* for each node: seconds for a byte */
    bool has_nic, duplex;
    bool bytes_take_time; /* some node has a cost of sending or receiving */
    double total_power, total_bytes;
    double least_period; /* of any placement */
} throughput_problem;

bool throughput_problem_init(throughput_problem *problem, mapper_pool *pool,
                             const mapper_graph *graph, const mapper_platform *platform,
                             bool paper_model);

/* Sets least_period. */
bool throughput_find_bound(throughput_problem *problem);

/* The least period that the slowest task in `vertex` allows, on the best node for it. */
double throughput_vertex_floor(const throughput_problem *problem, const mapper_level *level,
                               int vertex);

/* What a look at everything has to visit. */
static inline int64_t throughput_level_size(const throughput_problem *problem,
                                            const mapper_level *level)
{
    return (int64_t)problem->resources + level->count + mapper_arc_count(level);
}

/* The cores of a node are the resource with its number. */
static inline int throughput_nic(int nodes, int node)
{
    return nodes + node;
}

/* The resource that carries bytes from one node to another. The two directions of a duplex link are
 * an even number and the next, so `link ^ problem->duplex` is always the way back. */
static inline int throughput_link(const throughput_problem *problem, int from, int to)
{
    int low = from < to ? from : to, high = from < to ? to : from;
    int pair = (int)((unsigned)(high * (high - 1)) / 2) + low;
    return 2 * problem->nodes + (problem->duplex ? 2 * pair + (from > to) : pair);
}

void throughput_link_ends(const throughput_problem *problem, int link, int *from, int *to);

/* What an arc that leaves `node` costs the cores there. */
static inline double throughput_arc_seconds(const throughput_problem *problem,
                                            const mapper_level *level, int arc, int node)
{
    return level->sent ? level->sent[arc] * problem->send[node] +
                             (level->bytes[arc] - level->sent[arc]) * problem->receive[node]
                       : 0;
}

/* What it puts on the link away from that node. The edge's other arc accounts for the rest. */
static inline double throughput_arc_bytes(const throughput_problem *problem,
                                          const mapper_level *level, int arc)
{
    return problem->duplex ? level->sent[arc] : level->bytes[arc] / 2;
}

static inline double throughput_task_period(const throughput_problem *problem,
                                            const mapper_level *level, int vertex, int node)
{
    return mapper_longest_on(level, vertex, node) * problem->task_pace[node];
}

#endif
