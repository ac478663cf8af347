/* What rank 0 knows of the whole run, from the samples so far. Any thread may use it, under its
 * mutex. The planner holds that while it searches, so the conductor must never wait for it until
 * the planner has stopped. */
#ifndef SNET_METRICS_STATISTICS_H
#define SNET_METRICS_STATISTICS_H

#include "monitor/cluster.h"
#include "monitor/counters.h"
#include "monitor/timeline.h"
#include "snet/metrics/collector.h"

struct snet_statistics {
    const struct snet_core *core;
    pthread_mutex_t mutex;
    struct monitor_counters counters;
    struct monitor_cluster cluster;
    struct monitor_timeline timeline;
    double *latencies; /* room for those of one rank's links */

    /* What the sampling itself has cost. */
    uint64_t rounds, sample_bytes;
    double sampling_seconds; /* CPU time, for the costliest sample of the last round */
    struct snet_control_traffic {
        uint64_t bytes, messages;
    } * control; /* that each rank has sent */
};

/* Starts from zeros, and must be freed even if it fails. */
int snet_statistics_open(struct snet_statistics *statistics, const struct snet_core *core,
                         weir_error *error);
void snet_statistics_free(struct snet_statistics *statistics);

/* Lists the tasks of which there is just one, so that they appear even if no record reaches them.
 */
int snet_statistics_list_single_tasks(struct snet_statistics *statistics, weir_error *error);

int snet_statistics_add(struct snet_statistics *statistics, const struct snet_samples *samples,
                        weir_error *error);

/* The rank of each task in the counters, from malloc, or NULL. */
int *snet_statistics_homes(const struct snet_statistics *statistics);

#endif
