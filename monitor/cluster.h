/* What the ranks and links can do: first as probed, and then as the run shows. */
#ifndef MONITOR_CLUSTER_H
#define MONITOR_CLUSTER_H

#include "mapper/model.h"
#include "monitor/counters.h"

/* That TCP and then a stream's allowance take to open up after a move, as measured over 30 ms. */
enum { MONITOR_RAMP_ROUND_TRIPS = 12 };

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
    double capacity;   /* for the cut objective; likewise */
    bool emptied;      /* it is to have no task that could be elsewhere */

    struct monitor_usage recent;
    int sources_left;
    struct monitor_evidence {
        int tasks, residents, agreeing_tasks;
        double expected, work, error, agreeing;
        double new_expected, new_work, factor;
        /* A change may have begun during this spell, so the next is compared with the same costs;
         * and this is such a next spell. */
        bool is_pending, is_whole;
    } evidence; /* of its speed; speeds.c's */
};

/* On a duplex link traffic is that of the busier direction, and otherwise that of both. */
struct monitor_link {
    double bandwidth, probed;
    double latency;                   /* seconds one way */
    double round_rate, round_backlog; /* bytes a second, and a share of the round */
    double queued, queued_bytes;      /* in the round, by the delays of batches */
    double queue_age;                 /* seconds for which that has been most of the time */
    double bytes, backlogged;         /* of late */
    double full_bytes, full_seconds;  /* of late, in the rounds in which it was full */
    double cost;                      /* of a byte, for the cut objective */
};

struct monitor_cluster {
    int rank_count;
    struct monitor_rank *ranks;
    struct monitor_link *links;
    double seconds; /* the length of "of late" */
    double elapsed, last_round, spell_began;
    bool duplex;
};

/* Ranks of one worker with a core of speed 1 each, and duplex links without bandwidth. */
int monitor_cluster_create(struct monitor_cluster *cluster, int ranks, weir_error *error);
void monitor_cluster_free(struct monitor_cluster *cluster);

/* A node that has no cost of receiving is taken to pay as much for that as for sending. */
static inline double monitor_byte_cost(const mapper_node *node)
{
    double receiving = node->receive_seconds_per_byte > 0 ? node->receive_seconds_per_byte
                                                          : node->send_seconds_per_byte;
    return (node->send_seconds_per_byte + receiving) / 2;
}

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

/* Leaves the recent use of ranks and links only the weight of one round. */
void monitor_cluster_forget(struct monitor_cluster *cluster);

/* Links that have been found slower than at the start, and are not full now: whether there are any,
 * and giving them their first bandwidth again. */
bool monitor_has_slow_link(const struct monitor_cluster *cluster);
void monitor_retry_links(struct monitor_cluster *cluster);

/* Whether sending and receiving have lately taken much of a core from the rank's workers. */
bool monitor_is_burdened(const struct monitor_rank *rank);

/* Whether any source has lately spent a fair part of its time waiting for room. */
bool monitor_holds_sources(const struct monitor_cluster *cluster);

#endif
