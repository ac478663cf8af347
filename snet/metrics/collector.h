/* Collecting a sample of every rank's counters on rank 0, in rounds. At the end of the run each
 * rank sends a last one unasked. All of this is the conductor's. */
#ifndef SNET_METRICS_COLLECTOR_H
#define SNET_METRICS_COLLECTOR_H

#include "snet/metrics/move_log.h"
#include "snet/metrics/sampler.h"

/* The samples of one round. */
struct snet_samples {
    struct base_words words;
    double time; /* when they were asked for, in seconds from the start */
};

struct snet_collector {
    struct snet_core *core;
    struct snet_sampler sampler;

    /* On rank 0. */
    struct snet_move_log *moves; /* which learns the other ranks' clocks from the rounds */
    uint64_t round;
    int awaited;
    int64_t asked;
    struct base_words inbox;
};

/* Starts from zeros, and must be freed even if it fails. */
int snet_collector_open(struct snet_collector *collector, const struct snet_tasks *tasks,
                        struct snet_move_log *moves, weir_error *error);
void snet_collector_free(struct snet_collector *collector);

/* On every rank, when the tasks are at rest for good. */
void snet_collector_leave(struct snet_collector *collector);

/* ---- On rank 0. */

/* Starts a round, which is complete when none is `awaited`. */
void snet_collector_ask(struct snet_collector *collector, int64_t now);

/* Replaces `samples` with those that have come since the last call. */
void snet_collector_take(struct snet_collector *collector, struct snet_samples *samples);

#endif
