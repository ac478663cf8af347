/* The moves that have been made, and why. The conductor of rank 0 writes it; any thread may read.
 */
#ifndef SNET_METRICS_MOVE_LOG_H
#define SNET_METRICS_MOVE_LOG_H

#include "monitor/counters.h"
#include "snet/protocol/migration.h"

#include <jansson.h>

struct snet_move_log {
    pthread_mutex_t mutex;
    struct snet_logged_move *entries; /* a ring */
    size_t capacity, limit;
    uint64_t count;
    /* The time for which any task with a large state was paused, and when that last ended. */
    int64_t long_pauses, long_pause_end;
    json_t *reason;                     /* for the moves under way */
    struct snet_clock_estimate *clocks; /* of each rank */
};

/* It keeps the latest `limit` moves. It must be freed even if this fails for lack of memory. */
bool snet_move_log_open(struct snet_move_log *log, int ranks, size_t limit);
void snet_move_log_free(struct snet_move_log *log); /* zeros are ignored */

/* Takes the reason for the moves that end from now on, or NULL. No other thread may hold a
 * reference to it, as Jansson reads the count without synchronising. */
void snet_move_log_give_reason(struct snet_move_log *log, json_t *reason);

void snet_move_log_add(struct snet_move_log *log, const struct snet_moved *moved);

/* A rank's clock said `reading` at some time between two readings of ours. */
void snet_move_log_compare_clocks(struct snet_move_log *log, int rank, int64_t before,
                                  int64_t reading, int64_t after);

/* The latest `most` of the summary's "moves", with times from `origin`, or NULL. Tasks that were
 * not yet in use are left out. `*count` is how many moves there have been of any kind. */
json_t *snet_move_log_to_json(struct snet_move_log *log, const struct monitor_counters *counters,
                              int64_t origin, size_t most, uint64_t *count);

#endif
