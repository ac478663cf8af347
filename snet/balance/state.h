/* The balancer's state, which only its own files use. A round goes through four phases:
 *
 *   WAITING ---> COLLECTING ---> PLANNING ---> PLANNED ---> WAITING
 *
 * Only the planner makes the step from PLANNING, and only the conductor the others. The `round`
 * belongs to whoever makes the next step, so the conductor never waits for the planner. */
#ifndef SNET_BALANCE_STATE_H
#define SNET_BALANCE_STATE_H

#include "snet/balance/balancer.h"

#include <semaphore.h>

enum snet_phase { SNET_WAITING, SNET_COLLECTING, SNET_PLANNING, SNET_PLANNED };

struct snet_round {
    struct snet_samples samples;
    bool moving;  /* moves were under way in the time that they cover */
    bool stalled; /* a rank was silent for long, so they say nothing of its speed or links */

    struct base_words plan; /* assignments */
    json_t *reason;
    int64_t interval; /* nanoseconds from this round to the next */
};

struct snet_balancer {
    struct snet_core *core;
    struct snet_migration *migration;
    struct snet_collector *collector;
    struct snet_statistics *statistics;
    struct snet_move_log *moves;
    bool remapping, shuffling;

    atomic_bool started; /* set under the mutex of the statistics */
    atomic_bool hurried, stopped;
    _Atomic enum snet_phase phase;
    pthread_t planner;
    sem_t doorbell;
    struct snet_round round;

    /* The conductor's. */
    int64_t opened, next_round, next_shuffle;
    uint64_t moves_seen; /* that had ended at the last round */
    uint64_t random;
    int64_t pauses_repaid; /* of the move log's `long_pauses` */
    json_t *shuffle_reason;

    /* Under the mutex of the statistics. */
    struct snet_advisor advisor;
    struct base_words requested; /* the user's assignments */
    bool remap_requested;
    json_t *task_index; /* made when first needed */
    double planner_seconds;
};

/* shuffle.c. Returns the most nanoseconds until the next call. */
int64_t snet_shuffle(struct snet_balancer *balancer, int64_t now);

/* planner.c. It may be called again. */
void snet_planner_stop(struct snet_balancer *balancer);

#endif
