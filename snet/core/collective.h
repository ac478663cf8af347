/* Steps that every rank takes together, while a run is starting. They wait for all ranks. */
#ifndef SNET_CORE_COLLECTIVE_H
#define SNET_CORE_COLLECTIVE_H

#include "snet/core/core.h"

/* Gives each rank's number, valid until the next of these calls, or NULL. */
const int64_t *snet_gather(struct snet_core *core, int64_t mine, weir_error *error);

/* Gives every rank the first failure of any, so that none is left waiting for another. */
int snet_agree(struct snet_core *core, int status, weir_error *error);

#endif
