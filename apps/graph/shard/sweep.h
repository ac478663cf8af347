/* Making batches of changes, and taking them in. */
#ifndef APPS_GRAPH_SWEEP_H
#define APPS_GRAPH_SWEEP_H

#include "shard.h"

/* Updates the most urgent vertices, and sends a batch to every shard, this one included. */
bool shard_sweep(shard *self, post *out);

void shard_absorb(shard *self, const message *batch);

#endif
