/* Shares the workers of one rank among the shards that are there and have work.
 *
 * The runtime would run a shard for as long as it gave itself work, sweeping again and again over
 * the little that its own edges bring back. Turns in the order of asking let each sweep start from
 * all that the other shards have sent meanwhile. A scheduler knows nothing of other ranks.
 *
 * A job that resumes on fewer ranks still has the schedulers of those that are gone. A turn names
 * its scheduler, so each of them serves the shards that had asked it, and is not asked again. */
#ifndef APPS_GRAPH_SCHEDULER_H
#define APPS_GRAPH_SCHEDULER_H

#include "../archive.h"
#include "../shard/message.h"

typedef struct shard_list {
    uint32_t count;
    uint16_t shards[MOST_SHARDS]; /* oldest first */
} shard_list;

/* Plain data, all zero at first. */
typedef struct scheduler {
    shard_list waiting, running;
    uint64_t turns;                  /* given so far */
    uint64_t last_turn[MOST_SHARDS]; /* of each shard, counted from 1 */
} scheduler;

/* Takes a MESSAGE_ASK or a MESSAGE_YIELD, and gives turns to at most `workers` shards at a time.
 * Returns false if the post fails. */
bool scheduler_receive(scheduler *self, const message *received, uint32_t workers, post *out);

void scheduler_archive(scheduler *self, archive *file);

#endif
