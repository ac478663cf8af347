/* Recording the trace. Each rank keeps its own part, and sends it to rank 0 at the end. */
#ifndef SNET_METRICS_TRACER_H
#define SNET_METRICS_TRACER_H

#include "base/output.h"
#include "monitor/counters.h"
#include "snet/task/tasks.h"

#include <jansson.h>

struct snet_tracer;

/* Before the pool starts. `limit` is the size of the whole file. Free it even if this fails. */
int snet_tracer_open(const struct snet_tasks *tasks, uint64_t limit, struct snet_tracer **tracer,
                     weir_error *error);
void snet_tracer_free(struct snet_tracer *tracer); /* NULL is ignored */

/* ---- For the conductor. */

/* Notes the depths of the queues if that is due, and returns the time until it is again. */
int64_t snet_tracer_poll(struct snet_tracer *tracer, int64_t now);

/* Ends the recording and sends it to rank 0. */
void snet_tracer_leave(struct snet_tracer *tracer);

/* On rank 0 after that. Adds any task of the trace that the counters lack. */
int snet_write_trace(const struct snet_tracer *tracer, struct monitor_counters *counters,
                     const json_t *moves, base_output *output, weir_error *error);

#endif
