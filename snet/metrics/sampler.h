/* Reading this rank's counters for the monitor, on the conductor's thread. */
#ifndef SNET_METRICS_SAMPLER_H
#define SNET_METRICS_SAMPLER_H

#include "monitor/sample.h"
#include "snet/task/tasks.h"

struct snet_sampler {
    const struct snet_core *core;
    const struct snet_tasks *tasks;
    struct monitor_rank_sample last; /* totals, where a sample has changes */
    struct transport_traffic *traffic;
    struct snet_queueing *queueing;

    int64_t last_look, held;
};

bool snet_sampler_open(struct snet_sampler *sampler, const struct snet_tasks *tasks);
void snet_sampler_free(struct snet_sampler *sampler);

/* Makes the first sample begin now. */
void snet_sampler_start(struct snet_sampler *sampler);

/* Notes whether a source is waiting for room. Nothing counts that, so this must be called often. */
void snet_sampler_poll(struct snet_sampler *sampler, int64_t now);

/* Appends what has changed since the last sample. */
void snet_put_sample(struct snet_sampler *sampler, struct base_words *words);

/* Points `sample` into the words. Returns false, and marks the reader, if they are malformed. */
bool snet_get_sample(const struct snet_core *core, struct base_reader *words,
                     struct monitor_sample *sample);

#endif
