/* Drain and stop: the sources are told to return, and the run then ends as it would have if their
 * input had. Whichever rank is asked tells rank 0, which tells the others. */
#ifndef SNET_PROTOCOL_DRAIN_H
#define SNET_PROTOCOL_DRAIN_H

#include "snet/task/sources.h"

struct snet_drain {
    struct snet_core *core;
    struct snet_sources *sources;
    void (*began)(void *context); /* called once, by the conductor */
    void *context;
    atomic_bool requested;
};

void snet_drain_open(struct snet_drain *drain, struct snet_core *core, struct snet_sources *sources,
                     void (*began)(void *context), void *context);

/* From any thread, and safe in a signal handler. */
void snet_request_drain(struct snet_drain *drain);

/* From any thread: whether any rank's request has reached this one. */
bool snet_is_draining(const struct snet_drain *drain);

/* For the conductor. */
void snet_drain_poll(struct snet_drain *drain);

#endif
