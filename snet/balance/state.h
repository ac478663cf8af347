/* The steward's state, which its files share.
 *
 * Rank 0 works in rounds. Its conductor asks every rank for a sample, and hands them all to the
 * planner, a thread that does the sums and leaves a plan of moves, for the conductor to start.
 *
 *   RESTING ---> GATHERING ---> THINKING ---> DECIDED ---> RESTING
 *
 * Only the planner makes the step from THINKING, and only the conductor the others. The `desk`
 * belongs to whoever makes the next step, so the conductor never waits for the planner. */
#ifndef SNET_BALANCE_STATE_H
#define SNET_BALANCE_STATE_H

#include "monitor/timeline.h"
#include "snet/balance/advisor.h"
#include "snet/balance/balancer.h"
#include "snet/metrics/move_log.h"
#include "snet/metrics/sampler.h"

#include <semaphore.h>

enum snet_phase { SNET_RESTING, SNET_GATHERING, SNET_THINKING, SNET_DECIDED };

struct snet_desk {
    struct base_words samples;
    double now;   /* when they were asked for, in seconds from the start */
    bool moving;  /* moves were under way in the time that they cover */
    bool stalled; /* a rank was silent for long, so they say nothing of its speed or links */

    struct base_words assignments;
    json_t *reason;
    int64_t rest; /* nanoseconds from this round to the next */
};

/* What is known of the run. All of it is under the mutex, which the planner holds as it thinks. */
struct snet_books {
    pthread_mutex_t mutex;
    struct monitor_counters counters;
    struct monitor_cluster cluster;
    struct monitor_timeline timeline;
    struct snet_advisor advisor;

    struct base_words wishes; /* the user's orders */
    bool insist;              /* the user wants a remapping */
    json_t *task_index;       /* made when first needed */

    uint64_t rounds, sample_bytes;
    double thinking_seconds, sampling_seconds; /* CPU time: in all, and for the costliest sample */
    struct snet_control_traffic {
        uint64_t bytes, messages;
    } * control; /* that each rank has sent */
};

/* Rank 0 only. What is not marked otherwise is the conductor's. */
struct snet_office {
    bool remapping, shuffling;

    atomic_bool sampling; /* set under the books' mutex, when the planner starts */
    atomic_bool hurried, closing;
    _Atomic enum snet_phase phase;
    pthread_t planner;
    sem_t doorbell;

    uint64_t round;
    int awaited;
    int64_t asked, next_round;
    bool moved; /* since the last round */
    struct base_words inbox;

    uint64_t random;
    int64_t next_shuffle;
    json_t *shuffle_reason;

    struct snet_desk desk;
    struct snet_books books;
    struct snet_move_log log;
};

struct snet_steward {
    struct snet_sampler sampler;
    struct snet_office *office;
};

/* rounds.c: the conductor's part. Returns the most nanoseconds until the next call. */
int64_t snet_conduct_rounds(weir_run *run, int64_t now);

/* rounds.c: gives the desk the samples that have come. */
void snet_fill_desk(weir_run *run);

/* shuffle.c: likewise. */
int64_t snet_shuffle(weir_run *run, int64_t now);

/* planner.c. Starting needs the books' mutex, and does nothing the second time. */
int snet_planner_start(weir_run *run, weir_error *error);
void snet_planner_stop(struct snet_office *office);

/* planner.c: enters the desk's samples in the books. */
int snet_enter_samples(weir_run *run, weir_error *error);

/* planner.c: the rank of each task in the counters, from malloc, or NULL. */
int *snet_counters_homes(weir_run *run);

/* summary.c: under the books' mutex. Each gives NULL without memory. */
json_t *snet_summary(weir_run *run, bool ended);
json_t *snet_profile(weir_run *run);

#endif
