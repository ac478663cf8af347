/* The difference between this rank's clock and rank 0's, so that times can travel between hosts. */
#ifndef SNET_CORE_CLOCK_H
#define SNET_CORE_CLOCK_H

#include "lpel/sync.h"

#include <weir/status.h>

struct snet_core;

struct snet_clock {
    _Atomic int64_t ahead;
    int64_t next_comparison; /* the conductor's */
};

/* On every rank together, before the threads start. */
int snet_clock_open(struct snet_core *core, weir_error *error);

/* For the conductor: corrects for drift, now and then. */
void snet_clock_poll(struct snet_core *core, int64_t now);

/* From any thread: what to take off base_now() to have rank 0's time. */
static inline int64_t snet_clock_ahead(const struct snet_clock *clock)
{
    return lpel_peek(&clock->ahead);
}

#endif
