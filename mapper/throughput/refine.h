/* Improving a placement on one level, by moves around its congestion points. */
#ifndef MAPPER_THROUGHPUT_REFINE_H
#define MAPPER_THROUGHPUT_REFINE_H

#include "mapper/run.h"
#include "mapper/throughput/problem.h"

typedef struct throughput_effort {
    int64_t work;
    double goal;   /* a period that is short enough to stop at */
    int most_away; /* vertices that may be away from home; 0 for no limit */
    /* If above 0, the period may grow up to this, and the aim is less traffic and fewer moves. */
    double ceiling;
} throughput_effort;

/* Leaves the best placement seen, which is never worse than the one given. Its score is the period,
 * and then traffic and moves together. */
bool throughput_refine(const throughput_problem *problem, const mapper_level *level,
                       const throughput_effort *effort, mapper_run *run, int *placement,
                       mapper_score *score);

#endif
