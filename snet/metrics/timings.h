/* What a run records for people rather than for placement: latencies, waits and the trace. Each
 * rank keeps its own, and hands them to rank 0 at the end. */
#ifndef SNET_METRICS_TIMINGS_H
#define SNET_METRICS_TIMINGS_H

#include "monitor/latency.h"
#include "snet/core/wire.h"

struct snet_observer {
    struct monitor_latency latency;
    _Atomic int64_t clock_ahead; /* of rank 0's */
    int64_t next_comparison;     /* the conductor's */
    struct base_words waits;     /* on rank 0 at the end: a task's id and nanoseconds, in turn */
    struct snet_tracer *tracer;  /* NULL without --trace */
};

/* On every rank together, with the graph compiled and before the pool starts. Every rank returns
 * the same status. */
int snet_observer_open(weir_run *run, weir_error *error);

/* After the pool has stopped. NULL is ignored. */
void snet_observer_free(struct snet_observer *observer);

/* From any thread: what to take off base_now() to have rank 0's time. */
static inline int64_t snet_clock_ahead(const weir_run *run)
{
    return lpel_peek(&run->observer->clock_ahead);
}

/* ---- On the conductor's thread. */

/* Returns the most nanoseconds that may pass before the next call. */
int64_t snet_observer_duty(weir_run *run, int64_t now);

/* On every rank when the run has succeeded and its tasks are at rest. */
void snet_observer_leave(weir_run *run);

snet_handler snet_on_clock, snet_on_latencies, snet_on_waits, snet_on_track;

/* ---- On rank 0 at the end, under the mutex of the steward's books. */

/* facts.c: adds to the summary what a report needs beyond the profile. On failure it frees the
 * summary and leaves NULL. */
void snet_add_facts(weir_run *run, bool whole_run, json_t **summary);

/* tracer.c */
int snet_write_trace(weir_run *run, const json_t *moves, weir_error *error);

#endif
