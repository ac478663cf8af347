#include "snet/balance/survey.h"

#include "base/error.h"
#include "base/input.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool same_cores(const struct lpel_cpu_limits *a, const struct lpel_cpu_limits *b)
{
    return a->host == b->host && CPU_EQUAL(&a->cpus, &b->cpus);
}

void snet_survey_cores(struct monitor_cluster *cluster, const struct lpel_cpu_limits *cpu_limits)
{
    for (int i = 0; i < cluster->rank_count; i++) {
        const struct lpel_cpu_limits *limits = &cpu_limits[i];
        double cores = fmax(CPU_COUNT(&limits->cpus), 1), workers = 0;
        if (limits->quota > 0)
            cores = fmin(cores, limits->quota);
        int first = i;
        for (int other = cluster->rank_count - 1; other >= 0; other--) {
            if (same_cores(limits, &cpu_limits[other])) {
                workers += cluster->ranks[other].workers;
                first = other;
            }
        }
        struct monitor_rank *rank = &cluster->ranks[i];
        rank->core_group = workers > cores ? first : i;
        rank->group_cores = workers > cores ? cores : rank->workers;
        rank->has_spare_core = cores >= workers + 1;
    }
}

static void set_link(struct monitor_cluster *cluster, int a, int b, double bandwidth,
                     double latency)
{
    struct monitor_link *link = monitor_link(cluster, a, b);
    link->bandwidth = link->probed = bandwidth;
    link->latency = latency;
}

/* A difference that the probe's own noise could make would only upset an even placement. */
static bool is_about_one(double ratio)
{
    return ratio > 0.9 && ratio < 1.1;
}

void snet_survey_probe(struct monitor_cluster *cluster, const struct transport_probe *probe)
{
    int ranks = cluster->rank_count;
    bool even = true;
    for (int a = 0; a < ranks; a++)
        even &= is_about_one(probe->ranks[a].speed / probe->ranks[0].speed);
    for (int a = 0; a < ranks; a++) {
        const struct transport_probe_rank *found = &probe->ranks[a];
        struct monitor_rank *rank = &cluster->ranks[a];
        rank->speed = even ? 1 : found->speed / probe->ranks[0].speed;
        rank->share = is_about_one(found->share) ? 1 : found->share;
        rank->byte_cost = (found->send_cost + found->receive_cost) / 2;
        /* The ranks of a group took their cores from one another. */
        if (rank->core_group != a)
            rank->share = cluster->ranks[rank->core_group].share = 1;
        for (int b = 0; b < a; b++)
            set_link(cluster, a, b, probe->bandwidth[(size_t)a * ranks + b],
                     probe->latency[(size_t)a * ranks + b]);
    }
}

static int node_named_after(const mapper_platform *platform, int rank)
{
    char name[16];
    snprintf(name, sizeof name, "n%d", rank);
    for (int node = 0; node < platform->node_count; node++)
        if (strcmp(platform->nodes[node].name, name) == 0)
            return node;
    return -1;
}

static bool names_every_rank(const mapper_platform *platform, int ranks)
{
    for (int rank = 0; rank < ranks; rank++)
        if (node_named_after(platform, rank) < 0)
            return false;
    return true;
}

int snet_survey_file(struct monitor_cluster *cluster, const char *path,
                     const mapper_platform *platform, weir_error *error)
{
    int ranks = cluster->rank_count;
    bool by_name = names_every_rank(platform, ranks);
    if (!by_name && platform->node_count != ranks)
        return base_fail(error,
                         "%s: the platform has %d node%s and the run has %d rank%s; give a node "
                         "for each rank, named n0, n1 and so on",
                         base_input_name(path), platform->node_count,
                         platform->node_count == 1 ? "" : "s", ranks, ranks == 1 ? "" : "s");
    int *nodes = calloc(platform->node_count, sizeof *nodes);
    if (!nodes)
        return base_no_memory(error);
    cluster->duplex = platform->duplex;
    for (int a = 0; a < ranks; a++) {
        nodes[a] = by_name ? node_named_after(platform, a) : a;
        const mapper_node *node = &platform->nodes[nodes[a]];
        struct monitor_rank *rank = &cluster->ranks[a];
        rank->speed = node->speed;
        rank->byte_cost = monitor_byte_cost(node);
        rank->capacity = isfinite(node->capacity) ? node->capacity : 0;
        rank->nic = node->nic;
        rank->emptied = mapper_working_cores(node) == 0;
        if (!rank->emptied && rank->group_cores == rank->workers)
            rank->workers = fmin(rank->workers, mapper_working_cores(node));
        for (int b = 0; b < a; b++) {
            set_link(cluster, a, b, mapper_bandwidth(platform, nodes[a], nodes[b]),
                     mapper_latency(platform, nodes[a], nodes[b]));
            monitor_link(cluster, a, b)->cost = mapper_link_cost(platform, nodes[a], nodes[b]);
        }
    }
    free(nodes);
    return WEIR_OK;
}
