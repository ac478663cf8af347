/* The mapper's model, fitted to a real cluster. It adds what the model lacks: the conductor's own
 * work, that a group of ranks has only its common cores, latency, devices and capacities. */
#ifndef MONITOR_FORECAST_H
#define MONITOR_FORECAST_H

#include "mapper/evaluate.h"
#include "mapper/map.h"
#include "monitor/cluster.h"
#include "monitor/delays.h"

/* What the runtime itself takes for a record, in seconds: at each end of a farm, and on each side
 * when it goes to another core or to another rank. */
#define MONITOR_FARM_END_SECONDS 60e-9
#define MONITOR_CROSS_CORE_SECONDS 10e-9
#define MONITOR_CROSS_RANK_SECONDS 100e-9

/* A graph on a cluster. It borrows both, and the graph's tasks may be changed in place. */
struct monitor_model {
    const struct monitor_cluster *cluster;
    mapper_graph graph;
    mapper_platform platform;
    /* Set these afterwards, or latency is ignored. The second is in seconds, or 0. */
    const struct monitor_delays *delays;
    double latency_aim;
    /* From monitor_model_add_costs. */
    const struct monitor_counters *counters;
    bool has_demands; /* the graph's are those that boxes have declared */
};

int monitor_model_create(struct monitor_model *model, const struct monitor_cluster *cluster,
                         const mapper_graph *graph, weir_error *error);
void monitor_model_free(struct monitor_model *model);

/* For a graph that was weighed from these counters: gives its tasks their own times on the ranks
 * where their kinds have any, and has their demands count. */
int monitor_model_add_costs(struct monitor_model *model, const struct monitor_counters *counters,
                            weir_error *error);

/* The part of a timing that is spent on the node's device. */
double monitor_timing_on_device(const struct monitor_model *model, const mapper_timing *timing);

struct monitor_forecast {
    double throughput, bound; /* either may be 0 or INFINITY */
    mapper_bottleneck bottleneck;
    bool is_delayed;     /* that is a link, for its latency */
    double path_latency; /* if there is an aim */
};

int monitor_predict(const struct monitor_model *model, const int *placement,
                    struct monitor_forecast *forecast, weir_error *error);

/* Finds a placement, which leaves only pinned tasks on a rank that is being emptied. It keeps
 * declared demands within the capacities if it can. */
int monitor_search(const struct monitor_model *model, const mapper_options *options, int *placement,
                   weir_error *error);

/* Deals each group's cores out among the nodes of its ranks, by their workers. */
void monitor_divide_cores(const struct monitor_cluster *cluster, mapper_node *nodes);

/* The cluster as a platform file has it, with each group's cores dealt out among its ranks. */
int monitor_platform(const struct monitor_cluster *cluster, mapper_platform *platform,
                     weir_error *error);

#endif
