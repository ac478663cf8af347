/* Advises where tasks should be. After each round of samples it weighs the tasks, and when the
 * policy calls for a review it asks the mapper. It knows no run and no thread. */
#ifndef SNET_BALANCE_ADVISOR_H
#define SNET_BALANCE_ADVISOR_H

#include "monitor/forecast.h"
#include "monitor/unreached.h"
#include "snet/balance/policy.h"

/* Set the first two and zero the rest. Its placements are by position in the counters. */
struct snet_advisor {
    mapper_algorithm algorithm;
    double latency_aim; /* seconds, or 0 */

    struct snet_policy policy;
    int count, tasks_in_use; /* the second as of the last review */
    int *proposal, *former;  /* -1 for a task that they do not cover */

    struct monitor_front front;
    double steady_from; /* when the last moves no longer affect the rate */

    uint64_t searches;
    double search_seconds; /* of CPU time, in all */

    bool source_limited;   /* the sources, and no part of the cluster, set the pace */
    double mostly_limited; /* how much of the latest input came in so, from 0 to 1 */
    double input_seconds;  /* for how long there has been input */
};

struct snet_question {
    struct monitor_counters *counters;
    struct monitor_cluster *cluster;
    const int *homes;
    const int *pins; /* -1 for a task that may move */
    bool moving;     /* moves were under way in this round, or it is only to watch */
    bool insist;     /* the user wants the best placement now, however small the gain */
};

struct snet_advice {
    const int *placement; /* NULL to stay; valid until the next question */
    char reason[512];
};

int snet_advise(struct snet_advisor *advisor, const struct snet_question *question,
                struct snet_advice *advice, weir_error *error);

void snet_advisor_free(struct snet_advisor *advisor);

/* The calling thread's CPU time, on the clock of `search_seconds`. */
double snet_cpu_seconds(void);

#endif
