/* The searches for throughput. */
#ifndef MAPPER_THROUGHPUT_ALGORITHMS_H
#define MAPPER_THROUGHPUT_ALGORITHMS_H

#include "mapper/run.h"
#include "mapper/throughput/problem.h"

/* Both are a mapper_search on a throughput_problem. The first is CA, KLA or SA, as the run's
 * options say. */
bool throughput_published(const void *problem, mapper_run *run);
bool throughput_auto(const void *problem, mapper_run *run);

/* Improves a tiny problem's placement by branch and bound. `scratch` has room for each resource. */
void throughput_exhaust(const throughput_problem *problem, int64_t steps, double *scratch,
                        int *placement, double *period);

#endif
