#include "monitor/forecast.h"

#include "base/error.h"
#include "mapper/pool.h"
#include "monitor/costs.h"

#include <math.h>
#include <stdio.h>

/* Each rank of a core group has as many cores as its workers could use. */
static int start_platform(const struct monitor_cluster *cluster, mapper_platform *platform,
                          weir_error *error)
{
    int ranks = cluster->rank_count;
    if (mapper_platform_create(platform, ranks, true, error))
        return WEIR_FAILED;
    platform->duplex = cluster->duplex;
    for (int a = 0; a < ranks; a++) {
        const struct monitor_rank *rank = &cluster->ranks[a];
        mapper_node *node = &platform->nodes[a];
        node->cores = fmin(rank->workers, rank->group_cores);
        node->speed = rank->speed * rank->share;
        node->nic = rank->nic;
        node->capacity = rank->capacity > 0 ? rank->capacity : INFINITY;
        node->send_seconds_per_byte = node->receive_seconds_per_byte =
            rank->byte_cost / rank->share;
        for (int b = 0; b < ranks; b++) {
            if (a == b)
                continue;
            const struct monitor_link *link = monitor_link(cluster, a, b);
            platform->bandwidth[a * ranks + b] = link->bandwidth;
            platform->latency[a * ranks + b] = link->latency;
            platform->cost[a * ranks + b] = link->cost;
        }
    }
    return WEIR_OK;
}

void monitor_divide_cores(const struct monitor_cluster *cluster, mapper_node *nodes)
{
    for (int a = 0; a < cluster->rank_count; a++) {
        const struct monitor_rank *rank = &cluster->ranks[a];
        double workers = 0;
        for (int b = rank->core_group; b < cluster->rank_count; b++)
            workers +=
                cluster->ranks[b].core_group == rank->core_group ? cluster->ranks[b].workers : 0;
        if (workers > rank->group_cores)
            nodes[a].cores = rank->group_cores * rank->workers / workers;
    }
}

int monitor_platform(const struct monitor_cluster *cluster, mapper_platform *platform,
                     weir_error *error)
{
    if (start_platform(cluster, platform, error))
        return WEIR_FAILED;
    monitor_divide_cores(cluster, platform->nodes);
    return WEIR_OK;
}

int monitor_model_create(struct monitor_model *model, const struct monitor_cluster *cluster,
                         const mapper_graph *graph, weir_error *error)
{
    *model = (struct monitor_model){.cluster = cluster, .graph = *graph};
    if (start_platform(cluster, &model->platform, error))
        return WEIR_FAILED;
    for (int i = 0; i < cluster->rank_count; i++) {
        const struct monitor_rank *rank = &cluster->ranks[i];
        mapper_node *node = &model->platform.nodes[i];
        double cost = node->send_seconds_per_byte;
        if (cost > 0 && (node->nic == 0 || node->nic > 1 / cost))
            node->nic = 1 / cost; /* all of it goes through one thread */
        if (rank->has_spare_core)
            node->send_seconds_per_byte = node->receive_seconds_per_byte = 0;
        else
            node->reserved = fmin(rank->overhead / rank->share, node->cores / 2);
    }
    return WEIR_OK;
}

void monitor_model_free(struct monitor_model *model)
{
    mapper_platform_free(&model->platform);
}

/* Returns how many there are. With NULL it only counts them. Other programs that share the cores do
 * not slow a device. */
static int list_timings(const struct monitor_model *model, mapper_timing *timings)
{
    const struct monitor_counters *counters = model->counters;
    int count = 0;
    for (const struct monitor_cost *cost = counters->costs;
         cost < counters->costs + counters->cost_count; cost++) {
        if (cost->factor == 1 && cost->device_share == 0)
            continue;
        const struct monitor_rank *rank = &model->cluster->ranks[cost->rank];
        double slowness = cost->factor / rank->speed *
                          (cost->device_share + (1 - cost->device_share) / rank->share);
        for (int i = 0; i < counters->task_count; i++) {
            if (counters->tasks[i].family == cost->family && timings)
                timings[count] =
                    (mapper_timing){i, cost->rank, model->graph.tasks[i].seconds * slowness};
            count += counters->tasks[i].family == cost->family;
        }
    }
    return count;
}

int monitor_model_add_costs(struct monitor_model *model, const struct monitor_counters *counters,
                            weir_error *error)
{
    model->counters = counters;
    for (int i = 0; i < counters->task_count; i++)
        model->has_demands |= counters->tasks[i].demand > 0;
    if (!MAPPER_ARRAY(model->platform.pool, model->graph.timings, list_timings(model, NULL)))
        return base_no_memory(error);
    model->graph.timing_count = list_timings(model, model->graph.timings);
    return WEIR_OK;
}

double monitor_timing_on_device(const struct monitor_model *model, const mapper_timing *timing)
{
    const struct monitor_counters *counters = model->counters;
    const struct monitor_cost *cost =
        counters ? monitor_find_cost(counters, counters->tasks[timing->task].family, timing->node)
                 : NULL;
    return cost ? cost->device_share * timing->seconds : 0;
}

/* A rank's device serves one task at a time, however many workers wait for it. */
static bool bound_by_devices(const struct monitor_model *model, const int *placement,
                             mapper_pool *pool, struct monitor_forecast *forecast)
{
    double *seconds = mapper_pool_take(pool, model->platform.node_count, sizeof *seconds);
    for (int i = 0; seconds && i < model->graph.timing_count; i++) {
        const mapper_timing *timing = &model->graph.timings[i];
        if (placement[timing->task] == timing->node)
            seconds[timing->node] += monitor_timing_on_device(model, timing);
    }
    for (int node = 0; seconds && node < model->platform.node_count; node++) {
        if (seconds[node] == 0 || forecast->throughput * seconds[node] <= 1)
            continue;
        forecast->throughput = 1 / seconds[node];
        forecast->bottleneck = (mapper_bottleneck){.kind = MAPPER_NODE_BOTTLENECK, .which = node};
        snprintf(forecast->bottleneck.words, sizeof forecast->bottleneck.words,
                 "the device of node n%d", node);
    }
    return seconds;
}

/* A group of ranks has only its common cores. */
static void bound_by_groups(const struct monitor_model *model, const mapper_evaluation *evaluation,
                            struct monitor_forecast *forecast)
{
    const struct monitor_rank *ranks = model->cluster->ranks;
    for (int first = 0; first < model->cluster->rank_count; first++) {
        double seconds = 0, cores = ranks[first].group_cores;
        int size = 0;
        for (int i = first; ranks[first].core_group == first && i < model->cluster->rank_count;
             i++) {
            if (ranks[i].core_group == first) {
                size++;
                seconds += evaluation->nodes[i].task_seconds + evaluation->nodes[i].send_seconds;
                cores -= model->platform.nodes[i].reserved;
            }
        }
        cores = fmax(cores, ranks[first].group_cores / 2);
        if (size < 2 || cores >= forecast->throughput * seconds || seconds == 0)
            continue;
        forecast->throughput = cores / seconds;
        forecast->bottleneck = (mapper_bottleneck){.kind = MAPPER_NODE_BOTTLENECK, .which = first};
        snprintf(forecast->bottleneck.words, sizeof forecast->bottleneck.words, "node n%d", first);
    }
}

static void bound_by_delays(const struct monitor_model *model, const int *placement,
                            struct monitor_forecast *forecast)
{
    int worst = 0;
    double bound =
        monitor_circuit_bound(model->delays, &model->graph, &model->platform, placement, &worst);
    if (model->latency_aim > 0)
        forecast->path_latency = monitor_path_latency(model->delays, &model->platform, placement);
    if (bound >= forecast->throughput)
        return;
    int a = placement[model->graph.streams[worst].from],
        b = placement[model->graph.streams[worst].to];
    forecast->throughput = bound;
    forecast->is_delayed = true;
    forecast->bottleneck =
        (mapper_bottleneck){MAPPER_LINK_BOTTLENECK, a < b ? a : b, a < b ? b : a, ""};
    snprintf(forecast->bottleneck.words, sizeof forecast->bottleneck.words,
             "the latency of link n%d-n%d", forecast->bottleneck.which, forecast->bottleneck.other);
}

int monitor_predict(const struct monitor_model *model, const int *placement,
                    struct monitor_forecast *forecast, weir_error *error)
{
    mapper_evaluation evaluation;
    if (mapper_evaluate(&model->graph, &model->platform, false, placement, &evaluation, error))
        return WEIR_FAILED;
    *forecast = (struct monitor_forecast){evaluation.throughput, evaluation.bound,
                                          .bottleneck = evaluation.bottleneck};
    bound_by_groups(model, &evaluation, forecast);
    bool done = bound_by_devices(model, placement, evaluation.pool, forecast);
    if (model->delays)
        bound_by_delays(model, placement, forecast);
    mapper_evaluation_free(&evaluation);
    return done ? WEIR_OK : base_no_memory(error);
}
