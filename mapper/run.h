/* One seeded search, and the best of many. */
#ifndef MAPPER_RUN_H
#define MAPPER_RUN_H

#include "base/clock.h"
#include "base/random.h"
#include "mapper/map.h"

/* Lower is better: by `first`, then by `second`. */
typedef struct mapper_score {
    double first, second;
} mapper_score;

static inline bool mapper_is_better(mapper_score a, mapper_score b)
{
    return a.first != b.first ? a.first < b.first : a.second < b.second;
}

typedef struct mapper_run {
    const mapper_options *options;
    uint64_t random;
    int64_t deadline;   /* on base_now's clock; 0 for none */
    int64_t steps;      /* taken so far */
    int64_t step_limit; /* INT64_MAX for none */
    bool persist;       /* use the time up to the deadline, however little work is planned */
    int *placement;     /* the result */
    mapper_score score;
} mapper_run;

static inline int64_t mapper_steps_left(const mapper_run *run)
{
    return run->steps < run->step_limit ? run->step_limit - run->steps : 0;
}

static inline bool mapper_out_of_time(const mapper_run *run)
{
    return !mapper_steps_left(run) || (run->deadline && base_now() >= run->deadline);
}

static inline int mapper_random_below(mapper_run *run, int limit)
{
    return (int)base_random_below(&run->random, (uint32_t)limit);
}

/* The numbers below `count`, in random order. */
void mapper_shuffle(mapper_run *run, int *order, int count);

/* Fills in the run's placement and score. Several threads may call it for one problem. */
typedef bool mapper_search(const void *problem, mapper_run *run);

/* Does the runs that `options` asks for, and keeps the best placement; of equals, the first. */
bool mapper_best_of_runs(mapper_search *search, const void *problem, int task_count,
                         const mapper_options *options, int *placement);

#endif
