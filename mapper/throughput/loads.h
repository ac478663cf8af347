/* The load on each resource under a placement, and how moving a group of vertices changes it. */
#ifndef MAPPER_THROUGHPUT_LOADS_H
#define MAPPER_THROUGHPUT_LOADS_H

#include "mapper/throughput/problem.h"

/* From scratch. */
void throughput_sum_loads(const throughput_problem *problem, const mapper_level *level,
                          const int *placement, double *load);
double throughput_period(const throughput_problem *problem, const mapper_level *level,
                         const int *placement, const double *load);

/* Vertices of one node that may move together, with their traffic summed by node. The entry for
 * the group's own node is its traffic with the vertices that stay behind. */
typedef struct throughput_group {
    const throughput_problem *problem;
    const mapper_level *level;
    const int *placement;
    int node;
    int *members, size;
    bool *inside;          /* for each vertex */
    int *partners, spread; /* the other nodes that it talks to */
    double *bytes;         /* for each node */
    double *sent; /* for each node, the part of `bytes` that goes there, if the level says */
    double total_bytes, total_sent;
    double weight, longest; /* of the members without timings */
    double *row;            /* of those with; as in a level */
    bool timed;
} throughput_group;

bool throughput_group_init(throughput_group *group, mapper_pool *pool,
                           const throughput_problem *problem, const mapper_level *level,
                           const int *placement);
void throughput_group_start(throughput_group *group, int vertex);
void throughput_group_add(throughput_group *group, int vertex);

static inline double throughput_group_task_period(const throughput_group *group, int node)
{
    double longest = group->longest * group->level->slowness[node];
    if (group->timed)
        longest = mapper_max(longest, group->row[group->problem->nodes + node]);
    return longest * group->problem->task_pace[node];
}

/* What the group adds to the cores of `node` by being there. Its neighbours there no longer send
 * to it or receive from it, and it does both with all others. */
static inline double throughput_group_seconds(const throughput_group *group, int node)
{
    double seconds = group->weight * group->level->slowness[node];
    if (group->timed)
        seconds += group->row[node];
    if (!group->problem->bytes_take_time)
        return seconds;
    double total_received = group->total_bytes - group->total_sent;
    return seconds + (group->total_sent - group->bytes[node]) * group->problem->send[node] +
           (total_received - group->bytes[node]) * group->problem->receive[node];
}

/* The same for its NIC. */
static inline double throughput_group_nic_bytes(const throughput_group *group, int node)
{
    return group->total_bytes - 2 * group->bytes[node];
}

static inline double throughput_group_received(const throughput_group *group, int node)
{
    return group->bytes[node] - group->sent[node];
}

typedef struct throughput_change {
    int resource;
    double load; /* to add */
} throughput_change;

static inline int throughput_most_changes(const throughput_problem *problem)
{
    return 4 * problem->nodes + 6;
}

/* Lists what moving the group to another node changes, each resource once. Returns the count. */
int throughput_list_changes(const throughput_group *group, int target, throughput_change *changes);

#endif
