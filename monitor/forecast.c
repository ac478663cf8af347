#include "monitor/forecast.h"

#include "base/error.h"
#include "mapper/map.h"
#include "mapper/pool.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int start_platform(const struct monitor_cluster *cluster, mapper_platform *platform,
                          weir_error *error)
{
    int ranks = cluster->rank_count;
    if (mapper_platform_create(platform, ranks, true, error))
        return WEIR_FAILED;
    for (int a = 0; a < ranks; a++) {
        const struct monitor_rank *rank = &cluster->ranks[a];
        mapper_node *node = &platform->nodes[a];
        node->cores = fmin(rank->workers, rank->group_cores);
        node->speed = rank->speed * rank->share;
        node->nic = rank->nic;
        node->send_seconds_per_byte = rank->byte_cost / rank->share;
        for (int b = 0; b < ranks; b++) {
            platform->bandwidth[a * ranks + b] =
                a == b ? 0 : monitor_link(cluster, a, b)->bandwidth;
            platform->latency[a * ranks + b] = a == b ? 0 : monitor_link(cluster, a, b)->latency;
        }
    }
    return WEIR_OK;
}

int monitor_platform(const struct monitor_cluster *cluster, mapper_platform *platform,
                     weir_error *error)
{
    if (start_platform(cluster, platform, error))
        return WEIR_FAILED;
    for (int a = 0; a < cluster->rank_count; a++) {
        const struct monitor_rank *rank = &cluster->ranks[a];
        double workers = 0;
        for (int b = 0; b < cluster->rank_count; b++)
            workers +=
                cluster->ranks[b].core_group == rank->core_group ? cluster->ranks[b].workers : 0;
        if (workers > rank->group_cores)
            platform->nodes[a].cores = rank->group_cores * rank->workers / workers;
    }
    return WEIR_OK;
}

/* The model charges only the sender. Half of each stream is turned round and a byte costs double,
 * so both ends pay and the links carry the same. */
int monitor_model_create(struct monitor_model *model, const struct monitor_cluster *cluster,
                         const mapper_graph *graph, weir_error *error)
{
    *model = (struct monitor_model){.cluster = cluster, .graph = *graph};
    if (start_platform(cluster, &model->platform, error))
        return WEIR_FAILED;
    model->graph.stream_count *= 2;
    if (!MAPPER_ARRAY(model->platform.pool, model->graph.streams, model->graph.stream_count)) {
        monitor_model_free(model);
        return base_no_memory(error);
    }
    for (int i = 0; i < graph->stream_count; i++) {
        const mapper_stream *whole = &graph->streams[i];
        model->graph.streams[2 * i] = (mapper_stream){whole->from, whole->to, whole->bytes / 2};
        model->graph.streams[2 * i + 1] = (mapper_stream){whole->to, whole->from, whole->bytes / 2};
    }
    for (int i = 0; i < cluster->rank_count; i++) {
        const struct monitor_rank *rank = &cluster->ranks[i];
        mapper_node *node = &model->platform.nodes[i];
        double cost = node->send_seconds_per_byte;
        if (cost > 0 && (node->nic == 0 || node->nic > 1 / cost))
            node->nic = 1 / cost; /* all of it goes through one thread */
        node->send_seconds_per_byte = rank->has_spare_core ? 0 : 2 * cost;
        if (!rank->has_spare_core)
            node->reserved = fmin(rank->overhead / rank->share, node->cores / 2);
    }
    return WEIR_OK;
}

void monitor_model_free(struct monitor_model *model)
{
    mapper_platform_free(&model->platform);
}

static double seconds_of(const mapper_evaluation *evaluation, int rank)
{
    return evaluation->nodes[rank].task_seconds + evaluation->nodes[rank].send_seconds;
}

struct core_group {
    int size;
    double seconds, cores;
};

static struct core_group sum_group(const struct monitor_model *model,
                                   const mapper_evaluation *evaluation, int first)
{
    const struct monitor_rank *ranks = model->cluster->ranks;
    struct core_group group = {.cores = ranks[first].group_cores};
    for (int i = first; ranks[first].core_group == first && i < model->cluster->rank_count; i++) {
        if (ranks[i].core_group == first) {
            group.size++;
            group.seconds += seconds_of(evaluation, i);
            group.cores -= model->platform.nodes[i].reserved;
        }
    }
    group.cores = fmax(group.cores, ranks[first].group_cores / 2);
    return group;
}

int monitor_predict(const struct monitor_model *model, const int *placement,
                    struct monitor_forecast *forecast, weir_error *error)
{
    mapper_evaluation evaluation;
    if (mapper_evaluate(&model->graph, &model->platform, false, placement, &evaluation, error))
        return WEIR_FAILED;
    *forecast = (struct monitor_forecast){evaluation.throughput, evaluation.bound,
                                          evaluation.traffic, evaluation.bottleneck};
    for (int first = 0; first < model->cluster->rank_count; first++) {
        struct core_group group = sum_group(model, &evaluation, first);
        if (group.size < 2 || group.seconds == 0 ||
            group.cores / group.seconds >= forecast->throughput)
            continue;
        forecast->throughput = group.cores / group.seconds;
        forecast->bottleneck = (mapper_bottleneck){.kind = MAPPER_NODE_BOTTLENECK, .which = first};
        snprintf(forecast->bottleneck.words, sizeof forecast->bottleneck.words, "node n%d", first);
    }
    mapper_evaluation_free(&evaluation);
    return WEIR_OK;
}

/* Deals each overloaded group's cores out by what its ranks have to do under `placement`. */
static int divide_crowds(const struct monitor_model *model, const int *placement,
                         mapper_node *nodes, bool *divided, weir_error *error)
{
    mapper_evaluation evaluation;
    if (mapper_evaluate(&model->graph, &model->platform, false, placement, &evaluation, error))
        return WEIR_FAILED;
    for (int first = 0; first < model->cluster->rank_count; first++) {
        struct core_group group = sum_group(model, &evaluation, first);
        if (group.size < 2 || group.seconds == 0 ||
            group.cores / group.seconds >= evaluation.throughput)
            continue;
        *divided = true;
        for (int i = first; i < model->cluster->rank_count; i++) {
            double part = fmax(seconds_of(&evaluation, i) / group.seconds, 1e-3);
            if (model->cluster->ranks[i].core_group == first)
                nodes[i].cores = fmin(nodes[i].cores, nodes[i].reserved + part * group.cores);
        }
    }
    mapper_evaluation_free(&evaluation);
    return WEIR_OK;
}

/* One search, on a copy of the model that is bent to steer the mapper. */
struct attempt {
    mapper_graph graph;
    mapper_platform platform;
    bool *shunned; /* by rank */
};

static bool start_attempt(struct attempt *attempt, const struct monitor_model *model,
                          mapper_pool *pool)
{
    int ranks = model->cluster->rank_count;
    *attempt = (struct attempt){.graph = model->graph, .platform = model->platform};
    if (!MAPPER_ARRAY(pool, attempt->platform.nodes, ranks) ||
        !MAPPER_ARRAY(pool, attempt->shunned, ranks))
        return false;
    for (int i = 0; i < ranks; i++) {
        attempt->platform.nodes[i] = model->platform.nodes[i];
        attempt->shunned[i] = model->cluster->ranks[i].emptied;
    }
    return true;
}

/* Shuns the ranks for which their group has no core left. Returns whether there are any. */
static bool shun_surplus(const struct monitor_cluster *cluster, bool *shunned)
{
    bool any = false;
    for (int i = 0; i < cluster->rank_count; i++) {
        const struct monitor_rank *rank = &cluster->ranks[i];
        double workers = 0;
        for (int earlier = rank->core_group; earlier < i; earlier++)
            if (cluster->ranks[earlier].core_group == rank->core_group && !shunned[earlier])
                workers += cluster->ranks[earlier].workers;
        if (!shunned[i] && workers >= rank->group_cores)
            any = shunned[i] = true;
    }
    return any;
}

/* Makes the shunned ranks too slow for any task but those pinned there. */
static bool repel(struct attempt *attempt, mapper_pool *pool)
{
    mapper_graph *graph = &attempt->graph;
    mapper_node *nodes = attempt->platform.nodes;
    if (!memchr(attempt->shunned, true, attempt->platform.node_count))
        return true;
    if (!MAPPER_ARRAY(pool, graph->timings, graph->task_count))
        return false;
    graph->timing_count = 0;
    for (int i = 0; i < graph->task_count; i++) {
        int pin = graph->tasks[i].pin;
        if (pin != MAPPER_ANYWHERE && attempt->shunned[pin])
            graph->timings[graph->timing_count++] =
                (mapper_timing){i, pin, graph->tasks[i].seconds / nodes[pin].speed};
    }
    for (int i = 0; i < attempt->platform.node_count; i++)
        nodes[i].speed *= attempt->shunned[i] ? 1e-9 : 1;
    return true;
}

/* A task without weight is not repelled. */
static void evict(const struct monitor_model *model, int *placement)
{
    const struct monitor_rank *ranks = model->cluster->ranks;
    int refuge = 0;
    while (refuge < model->cluster->rank_count - 1 && ranks[refuge].emptied)
        refuge++;
    for (int i = 0; i < model->graph.task_count; i++)
        if (ranks[placement[i]].emptied && model->graph.tasks[i].pin == MAPPER_ANYWHERE)
            placement[i] = refuge;
}

static int search_all_ranks(const struct monitor_model *model, const mapper_options *options,
                            mapper_pool *pool, int *placement, weir_error *error)
{
    struct attempt attempt;
    if (!start_attempt(&attempt, model, pool) || !repel(&attempt, pool))
        return base_no_memory(error);
    bool divided = false;
    if (mapper_map(&attempt.graph, &attempt.platform, options, placement, error) ||
        divide_crowds(model, placement, attempt.platform.nodes, &divided, error))
        return WEIR_FAILED;
    return divided ? mapper_map(&attempt.graph, &attempt.platform, options, placement, error)
                   : WEIR_OK;
}

/* The kernel shares cores less evenly than the model does, so a placement that leaves a group no
 * more workers than cores is better than it looks. */
static int try_fewer_ranks(const struct monitor_model *model, const mapper_options *options,
                           mapper_pool *pool, int *placement, weir_error *error)
{
    struct attempt attempt;
    if (!start_attempt(&attempt, model, pool))
        return base_no_memory(error);
    if (!shun_surplus(model->cluster, attempt.shunned))
        return WEIR_OK;
    int *fewer = mapper_pool_take(pool, attempt.graph.task_count, sizeof *fewer);
    if (!fewer || !repel(&attempt, pool))
        return base_no_memory(error);
    struct monitor_forecast on_all, on_fewer;
    if (mapper_map(&attempt.graph, &attempt.platform, options, fewer, error) ||
        monitor_predict(model, placement, &on_all, error) ||
        monitor_predict(model, fewer, &on_fewer, error))
        return WEIR_FAILED;
    if (on_fewer.throughput >= 0.96 * on_all.throughput)
        memcpy(placement, fewer, attempt.graph.task_count * sizeof *fewer);
    return WEIR_OK;
}

int monitor_search(struct monitor_model *model, const int *from, uint64_t seed, double seconds,
                   int *placement, weir_error *error)
{
    mapper_options options = {
        .seed = seed, .step_limit = (int64_t)(seconds * MAPPER_STEPS_IN_A_SECOND), .from = from};
    mapper_pool *pool = mapper_pool_new();
    int status = search_all_ranks(model, &options, pool, placement, error);
    if (status == WEIR_OK)
        status = try_fewer_ranks(model, &options, pool, placement, error);
    if (status == WEIR_OK)
        evict(model, placement);
    mapper_pool_free(pool);
    return status;
}
