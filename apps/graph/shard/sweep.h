/* Making batches of changes, and taking them in. */
#ifndef APPS_GRAPH_SWEEP_H
#define APPS_GRAPH_SWEEP_H

#include "shard.h"

/* The work of one turn: updates the most urgent vertices, unless the pending change is within the
 * threshold, and sends what follows from that. Sets `pending`. */
bool shard_sweep(shard *self, post *out);

/* Sends changes to the shards of their targets, and `spread` to all. Each target may come often. */
bool shard_send_changes(shard *self, const addressed *list, size_t count, double spread, post *out);

void shard_absorb(shard *self, const message *batch);

#endif
