/* Records in a loop never wait for room, so the sources wait for them instead. A rank tells all
 * ranks when its loops start and stop growing, as lpel/admission.h judges that, and sources wait
 * while any rank's are. A source is never part of a cycle, so this cannot deadlock.
 *
 * All of this is the conductor's. */
#ifndef SNET_PROTOCOL_THROTTLE_H
#define SNET_PROTOCOL_THROTTLE_H

#include "snet/task/sources.h"

struct snet_throttle {
    struct snet_core *core;
    struct snet_sources *sources;
    struct lpel_admission admission; /* for this rank's loops */
    int closed_ranks;
};

void snet_throttle_open(struct snet_throttle *throttle, struct snet_core *core,
                        struct snet_sources *sources);

/* Also fails the run if the loops hold more than the backlog limit. */
void snet_throttle_poll(struct snet_throttle *throttle);

#endif
