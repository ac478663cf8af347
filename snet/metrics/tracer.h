/* Recording one rank's part of the trace. */
#ifndef SNET_METRICS_TRACER_H
#define SNET_METRICS_TRACER_H

#include "snet/metrics/timings.h"

/* `limit` is the size of the whole file. */
int snet_tracer_open(weir_run *run, uint64_t limit, weir_error *error);
void snet_tracer_free(struct snet_tracer *tracer);

/* Notes the depths of the queues if that is due, and returns the time until it is again. */
int64_t snet_trace_queues(weir_run *run, int64_t now);

/* Ends the recording and sends it to rank 0. */
void snet_send_tracks(weir_run *run);

#endif
