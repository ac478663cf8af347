/* The mapper's model, fitted to a real cluster. It adds two things that the model lacks: receiving
 * costs as much as sending, and a group of ranks has only its common cores. */
#ifndef MONITOR_FORECAST_H
#define MONITOR_FORECAST_H

#include "mapper/evaluate.h"
#include "monitor/cluster.h"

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
};

int monitor_model_create(struct monitor_model *model, const struct monitor_cluster *cluster,
                         const mapper_graph *graph, weir_error *error);
void monitor_model_free(struct monitor_model *model);

struct monitor_forecast {
    double throughput, bound; /* either may be 0 or INFINITY */
    double traffic;           /* bytes between ranks */
    mapper_bottleneck bottleneck;
};

int monitor_predict(const struct monitor_model *model, const int *placement,
                    struct monitor_forecast *forecast, weir_error *error);

/* Looks for a better placement than `from`, which may be NULL, in up to three searches of the steps
 * that take about `seconds`. It leaves only pinned tasks on a rank that is being emptied. */
int monitor_search(struct monitor_model *model, const int *from, uint64_t seed, double seconds,
                   int *placement, weir_error *error);

/* The cluster as a platform file has it, with each group's cores dealt out among its ranks. */
int monitor_platform(const struct monitor_cluster *cluster, mapper_platform *platform,
                     weir_error *error);

#endif
