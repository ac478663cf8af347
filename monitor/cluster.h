/* What the ranks and links can do: first as probed, and then as the run shows. */
#ifndef MONITOR_CLUSTER_H
#define MONITOR_CLUSTER_H

#include "mapper/model.h"
#include "monitor/counters.h"

/* Seconds, but for `bytes`. */
struct monitor_usage {
    double seconds, busy, lost, conductor, idle, held;
    double bytes; /* sent and received */
};

struct monitor_rank {
    double workers;
    /* Ranks with more workers between them than their common cores form a core group, which is
     * named by its first. Any other rank is a group of one. */
    int core_group;
    double group_cores;
    bool has_spare_core; /* so its conductor takes nothing from the workers */

    double speed;      /* of a core that it has to itself */
    double share;      /* of its group's cores that other programs leave */
    double late_share; /* the same, averaged over about the last quarter of the run */
    double byte_cost;  /* its conductor's seconds for a byte sent or received */
    double overhead;   /* the cores that its conductor takes besides */
    double nic;        /* 0 unless the user gave one */
    bool emptied;      /* it is to have no task that could be elsewhere */

    struct monitor_usage recent;
    int sources_left;
};

/* Traffic counts both directions together, as the mapper's model does. */
struct monitor_link {
    double bandwidth, probed;
    double latency;                   /* seconds one way */
    double round_rate, round_backlog; /* bytes a second, and a share of the round */
    double bytes, backlogged;         /* of late */
    double full_bytes, full_seconds;  /* of late, in the rounds in which it was full */
};

struct monitor_cluster {
    int rank_count;
    struct monitor_rank *ranks;
    struct monitor_link *links;
    double seconds; /* the length of "of late" */
    double elapsed;
};

/* Ranks of one worker with a core of speed 1 each, and links without bandwidth. */
int monitor_cluster_create(struct monitor_cluster *cluster, int ranks, weir_error *error);
void monitor_cluster_free(struct monitor_cluster *cluster);

static inline int monitor_link_count(int ranks)
{
    return ranks * (ranks - 1) / 2;
}

/* These are for two different ranks. */
static inline int monitor_link_number(int a, int b)
{
    return a > b ? monitor_link_count(a) + b : monitor_link_count(b) + a;
}

static inline struct monitor_link *monitor_link(const struct monitor_cluster *cluster, int a, int b)
{
    return &cluster->links[monitor_link_number(a, b)];
}

/* A round is begun, given each rank's sample, and then used to correct the estimates. */
void monitor_cluster_begin_round(struct monitor_cluster *cluster, double seconds, double memory);
void monitor_cluster_add(struct monitor_cluster *cluster, const struct monitor_sample *sample);
void monitor_cluster_correct(struct monitor_cluster *cluster, double seconds);

/* Corrects the ranks' speeds by what records cost the tasks that have moved, and with them the
 * counters' recent work. Rank 0 keeps its speed. */
void monitor_learn_speeds(struct monitor_cluster *cluster, struct monitor_counters *counters);

#endif
