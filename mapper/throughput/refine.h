/* Improving a placement on one level, by annealing moves around its congestion points. */
#ifndef MAPPER_THROUGHPUT_REFINE_H
#define MAPPER_THROUGHPUT_REFINE_H

#include "mapper/run.h"
#include "mapper/throughput/problem.h"

/* Work is counted more finely than a run's steps. A unit takes 4 to 6 ns. */
enum { THROUGHPUT_WORK_IN_A_STEP = 2 };

typedef struct throughput_effort {
    int64_t work;
    double goal;   /* a period that is short enough to stop at */
    int most_away; /* vertices that may be away from home; 0 for no limit */
    /* If above 0, the period may grow up to this, and the aim is less traffic and fewer moves. */
    double ceiling;
    bool thrifty; /* for CA: of equally good moves, take the cheapest in traffic and inertia */
} throughput_effort;

/* In bytes of traffic: moving every task costs as much as half of all bytes crossing links. */
static inline double throughput_cost_of_moving(const throughput_problem *problem)
{
    return 0.5 * (problem->total_bytes > 0 ? problem->total_bytes : 1);
}

/* Leaves the best placement seen, which is never worse than the one given. Its score is the period,
 * and then traffic and moves together. */
bool throughput_refine(const throughput_problem *problem, const mapper_level *level,
                       const throughput_effort *effort, mapper_run *run, int *placement,
                       mapper_score *score);

#endif
