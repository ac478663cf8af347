/* Flow control between shards, which never makes the sender wait.
 *
 * While a batch to a peer is unacknowledged, further ones are combined into a backlog,
 * which has about one change for each target however long the peer takes, and which leaves when the
 * acknowledgement comes. A batch is acknowledged in its receiver's next turn, by a batch in the
 * other direction if there is one. Every batch leads to a turn, so no backlog stays for ever. */
#ifndef APPS_GRAPH_CHANNEL_H
#define APPS_GRAPH_CHANNEL_H

#include "shard.h"

/* These return false without memory, or if the post fails. */

/* Sends a change for each of a peer's slots, given a message from every vertex. */
bool channel_send_dense(shard *self, uint32_t to, const double *messages, double spread, post *out);

/* Combines the parcel's changes by target, and sends them. `places` is as for loop_merge. */
bool channel_send_sparse(shard *self, uint32_t to, parcel *changes, uint32_t *places, double spread,
                         post *out);

/* Takes note of a batch or a MESSAGE_CREDIT. */
bool channel_receive(shard *self, const message *received, post *out);

/* Whether changes from a turn that was not spare are held. */
bool channel_is_ahead(const shard *self);

bool channel_end_turn(shard *self, post *out);

/* Add the size and the sum of changes that are in no table to a census. */
void count_in_transit(const shard *self, const double *changes, size_t count, double spread,
                      census *sum);
void backlog_count(const shard *self, const backlog *held, census *sum);

#endif
