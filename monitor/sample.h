/* What one rank has seen since its last sample. All members are words, so that a sample can travel
 * as it lies. Times are nanoseconds. */
#ifndef MONITOR_SAMPLE_H
#define MONITOR_SAMPLE_H

#include <stdint.h>

struct monitor_task_sample {
    uint64_t task;
    uint64_t records; /* read, or for a source emitted */
    uint64_t busy;
    uint64_t state_bytes, unread_records, unread_bytes; /* as they are now, not changes */
    uint64_t device, steps;                             /* as its box reports them */
    double demand;                                      /* likewise, and as it is now */
};

enum monitor_stream_kind {
    MONITOR_FORWARD,
    MONITOR_LOOP,     /* closes a cycle */
    MONITOR_RECEIPTS, /* traffic, but no records of the net */
    MONITOR_STREAM_KINDS
};

struct monitor_stream_sample {
    uint64_t from, to, kind, records, bytes;
    uint64_t full; /* 1 if the writer is waiting for room at this moment */
};

struct monitor_peer_sample {
    uint64_t peer, bytes_sent, bytes_received;
    uint64_t backlogged;           /* time in which data for the peer waited on the link */
    uint64_t queued, queued_bytes; /* time in which batches from it did, and what came meanwhile */
};

struct monitor_rank_sample {
    uint64_t rank, clock, elapsed;
    uint64_t busy, lost; /* its workers' time with a task, and the part spent off their cores */
    uint64_t conductor;  /* CPU time */
    uint64_t idle;       /* summed over the cores that it may use */
    uint64_t held;       /* time in which a source waited for room */
    uint64_t sources_left;
    uint64_t effort;                          /* CPU time that this sample took */
    uint64_t control_bytes, control_messages; /* sent since the start */
    uint64_t task_count, stream_count, peer_count;
};

struct monitor_sample {
    const struct monitor_rank_sample *rank;
    const struct monitor_task_sample *tasks;
    const struct monitor_stream_sample *streams;
    const struct monitor_peer_sample *peers;
};

#endif
