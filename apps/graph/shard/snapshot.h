/* A shard's part in a census, which is the snapshot of Chandy and Lamport, "Distributed Snapshots:
 * Determining Global States of Distributed Systems". It stops nobody.
 *
 * At the first marker a shard adds up its state and sends a marker to every shard. To that it adds
 * each batch that arrives ahead of its sender's marker, and it reports once all markers are in. So
 * every change is counted exactly once: at its sender, on its way, or at its receiver. */
#ifndef APPS_GRAPH_SNAPSHOT_H
#define APPS_GRAPH_SNAPSHOT_H

#include "shard.h"

/* Takes a MESSAGE_CENSUS or a MESSAGE_MARKER. Returns false if the post fails. */
bool snapshot_mark(shard *self, const message *marker, post *out);

void snapshot_note_batch(shard *self, const message *batch);

#endif
