/* A placement that changes by one task at a time, as in the published algorithms. */
#ifndef MAPPER_THROUGHPUT_WALK_H
#define MAPPER_THROUGHPUT_WALK_H

#include "mapper/throughput/loads.h"
#include "mapper/throughput/refine.h"

/* A point is a resource or, after those, a task. Their times are the leaves of a tournament tree,
 * so the throughput after a move is known without looking at every point. */
typedef struct throughput_walk {
    const throughput_problem *problem;
    const mapper_level *level;
    const throughput_effort *effort;
    mapper_run *run;
    int64_t last_step; /* the run's count at which to stop */
    bool every_task;   /* KLA */
    int *placement;
    double *load;
    double *tree; /* the period is at 1 */
    int leaves;
    bool *changed; /* for each point */
    throughput_group group;
    throughput_change *changes;

    /* Of the pass under way. */
    bool *locked;
    int *first_free, *next_free; /* the unlocked tasks of each node, in order; -1 ends a list */
    struct throughput_move {
        int task, node;
    } * history;
} throughput_walk;

/* Takes up a placement that was changed from outside. */
void throughput_walk_recompute(throughput_walk *walk);

/* Makes the task the group's only member. */
void throughput_walk_pick_up(throughput_walk *walk, int task);

/* The period after moving the group's one task, or any value from `enough` up if it is no less. */
double throughput_walk_period_after(throughput_walk *walk, int node, double enough);

void throughput_walk_move(throughput_walk *walk, int task, int node);

#endif
