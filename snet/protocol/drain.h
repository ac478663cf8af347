/* Drain and stop: the sources are told to return, and the run then ends as it would have if their
 * input had. Whichever rank is asked tells rank 0, which tells the others. */
#ifndef SNET_PROTOCOL_DRAIN_H
#define SNET_PROTOCOL_DRAIN_H

#include "snet/core/wire.h"

/* From any thread, and safe in a signal handler. */
void snet_request_drain(weir_run *run);

/* For the conductor. */
void snet_drain_poll(weir_run *run);
snet_handler snet_on_drain;

#endif
