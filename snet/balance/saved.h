/* A starting placement from a file: a mapping or summary as it is, or a profile through the mapper.
 * A stale file is used as far as it fits, with a warning. */
#ifndef SNET_BALANCE_SAVED_H
#define SNET_BALANCE_SAVED_H

#include "monitor/cluster.h"
#include "snet/core/core.h"

/* On rank 0. Appends the assignments that turn the default homes into the file's. `platform` gives
 * the ranks further names, if it has nodes. */
int snet_read_saved(struct snet_core *core, const struct monitor_cluster *cluster,
                    const mapper_platform *platform, struct base_words *assignments,
                    weir_error *error);

#endif
