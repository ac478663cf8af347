/* What precedes the first record: learning the cluster, from a probe or a platform file, and
 * applying a saved placement. Rank 0 decides, since the others may have been given other options.
 */
#ifndef SNET_BALANCE_INITIAL_H
#define SNET_BALANCE_INITIAL_H

#include "monitor/cluster.h"
#include "snet/task/remote.h"

/* On every rank together, before any task or message; all return the same status. Fills in
 * `cluster`, which only rank 0 has, sets the homes and sizes the streams between ranks. */
int snet_place_initially(struct snet_core *core, struct monitor_cluster *cluster,
                         struct snet_remote *remote, weir_error *error);

#endif
