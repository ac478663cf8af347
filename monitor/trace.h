/* Writing a run's tracks in Chrome's trace format, which Perfetto reads. Rank i is process i + 1,
 * since the viewers take process 0 for the kernel's idle task. */
#ifndef MONITOR_TRACE_H
#define MONITOR_TRACE_H

#include "base/output.h"
#include "monitor/counters.h"
#include "monitor/track.h"

#include <jansson.h>
#include <weir/status.h>

/* A rank has these two tracks, and then one for each worker. */
enum { MONITOR_QUEUE_TRACK, MONITOR_BLOCKING_TRACK, MONITOR_WORKER_TRACKS };

struct monitor_closed_track {
    int rank, number;
    size_t count;
    uint64_t left_out; /* after the first half */
    const struct monitor_event *events;
};

struct monitor_trace {
    int64_t origin;                          /* the start of the run */
    const struct monitor_counters *counters; /* with every task that the events name */
    const struct monitor_closed_track *tracks;
    size_t track_count;
    const json_t *moves; /* as in a summary */
    uint64_t limit;      /* bytes */
};

/* How many events a track may keep for the file to stay within `limit` bytes. `name_bytes` is the
 * length of the longest task name in JSON, and `workers` counts those of all ranks. */
size_t monitor_trace_budget(uint64_t limit, size_t name_bytes, int ranks, int workers, int track);

int monitor_trace_write(const struct monitor_trace *trace, base_output *output, weir_error *error);

#endif
