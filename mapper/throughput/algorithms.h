/* The searches for throughput. */
#ifndef MAPPER_THROUGHPUT_ALGORITHMS_H
#define MAPPER_THROUGHPUT_ALGORITHMS_H

#include "mapper/throughput/refine.h"

/* Both are a mapper_search on a throughput_problem. The first is CA, KLA or SA, as the run's
 * options say. */
bool throughput_published(const void *problem, mapper_run *run);
bool throughput_auto(const void *problem, mapper_run *run);

/* CA's passes on any level, from the placement given, until one gains nothing or the effort's work,
 * goal or most_away ends them. They draw no random numbers. Leaves the best placement seen, and its
 * period. */
bool throughput_avoid_congestion(const throughput_problem *problem, const mapper_level *level,
                                 const throughput_effort *effort, mapper_run *run, int *placement,
                                 double *period);

/* Where the published algorithms start: at home, or else on a random node. */
void throughput_draw_start(const throughput_problem *problem, mapper_run *run, int *placement);

/* Improves a tiny problem's placement by branch and bound. `scratch` has room for each resource. */
void throughput_exhaust(const throughput_problem *problem, int64_t tries, mapper_run *run,
                        double *scratch, int *placement, double *period);

#endif
