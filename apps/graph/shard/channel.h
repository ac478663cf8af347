/* Flow control between shards, which never makes the sender wait.
 *
 * A shard may have CREDITS batches to a peer unacknowledged. Further ones are combined into a
 * backlog, which has about one change for each target however long the peer takes, and which leaves
 * when credit returns. Acknowledgements ride on batches. A turn ends by sending them alone to any
 * peer that would otherwise have no credit; every batch leads to a turn, so no backlog stays. */
#ifndef APPS_GRAPH_CHANNEL_H
#define APPS_GRAPH_CHANNEL_H

#include "shard.h"

/* These return false without memory, or if the post fails. */

/* Sends a change for each of a peer's slots, given a message from every vertex. */
bool channel_send_dense(shard *self, uint32_t to, const double *messages, double spread, post *out);

/* Combines the parcel's changes by target, and sends them. `places` is as for loop_merge. */
bool channel_send_sparse(shard *self, uint32_t to, parcel *changes, uint32_t *places, double spread,
                         post *out);

/* Takes the credit that a message returns, and notes what it costs if it is a batch. */
bool channel_receive(shard *self, const message *received, post *out);

/* Whether some peer that has batches to answer has lately taken fewer turns than this shard, not
 * counting the spare ones. */
bool channel_is_ahead(const shard *self);

bool channel_end_turn(shard *self, post *out);

#endif
