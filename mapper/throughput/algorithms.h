/* The searches for throughput. Each is a mapper_search on a throughput_problem. */
#ifndef MAPPER_THROUGHPUT_ALGORITHMS_H
#define MAPPER_THROUGHPUT_ALGORITHMS_H

#include "mapper/run.h"

/* CA, KLA or SA, as the run's options say. */
bool throughput_published(const void *problem, mapper_run *run);

bool throughput_auto(const void *problem, mapper_run *run);

#endif
