/* What a run records for people rather than for placement: how long records took to reach a sink,
 * and how long tasks waited for I/O. Each rank keeps its own, and sends them to rank 0 at the end.
 * All of this is the conductor's. */
#ifndef SNET_METRICS_TIMINGS_H
#define SNET_METRICS_TIMINGS_H

#include "snet/task/tasks.h"

struct snet_timings {
    const struct snet_tasks *tasks;

    /* On rank 0 at the end. */
    struct monitor_latency latency;
    struct base_words waits; /* a task's id and nanoseconds, in turn */
};

/* Starts from zeros. */
void snet_timings_open(struct snet_timings *timings, const struct snet_tasks *tasks);
void snet_timings_free(struct snet_timings *timings);

/* On every rank, when the tasks are at rest for good. */
void snet_timings_leave(struct snet_timings *timings);

#endif
