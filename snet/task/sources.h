/* The sources on this rank: how many still run, and whether they should wait or stop. */
#ifndef SNET_TASK_SOURCES_H
#define SNET_TASK_SOURCES_H

#include "snet/core/core.h"

struct snet_sources {
    struct lpel_pool *pool;
    struct base_words ids; /* of their tasks */
    atomic_int left;       /* that have not returned */
    atomic_bool throttled; /* some rank's loops are growing, so they should wait */
    atomic_bool draining;  /* they should return */
    atomic_bool cut_short; /* one has been told so, and may have had more to give */
};

int snet_sources_open(struct snet_sources *sources, const struct snet_core *core,
                      weir_error *error);
void snet_sources_free(struct snet_sources *sources);

/* For the conductor. Draining also ends the waits of sources for their input. */
void snet_sources_throttle(struct snet_sources *sources, bool throttled);
void snet_sources_drain(struct snet_sources *sources);

/* From a source that is about to be told of the drain. Returns WEIR_DRAINING. */
int snet_source_cut_short(struct snet_sources *sources);

/* From a source that has returned. */
void snet_source_ended(struct snet_sources *sources);

#endif
