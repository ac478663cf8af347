/* Steering the mapper round what its model lacks. */
#include "base/error.h"
#include "mapper/pool.h"
#include "monitor/capacity.h"

#include <math.h>
#include <string.h>

static double distance(const struct monitor_model *model, int rank)
{
    return rank ? mapper_latency(&model->platform, 0, rank) : 0;
}

/* The mapper knows one resource on a node. So a node with a device becomes a single core with the
 * power of all its own, to which the device's time is added in full. */
static bool merge_devices(const struct monitor_model *model, mapper_graph *graph,
                          mapper_platform *platform, mapper_pool *pool)
{
    double *merged = mapper_pool_take(pool, platform->node_count, sizeof *merged);
    if (!merged)
        return false;
    mapper_timing *end = graph->timings + graph->timing_count;
    for (const mapper_timing *timing = graph->timings; timing < end; timing++)
        if (monitor_timing_on_device(model, timing) > 0)
            merged[timing->node] = mapper_working_cores(&platform->nodes[timing->node]);
    for (mapper_timing *timing = graph->timings; timing < end; timing++) {
        double device = monitor_timing_on_device(model, timing);
        if (merged[timing->node] > 1)
            timing->seconds = device + (timing->seconds - device) / merged[timing->node];
    }
    for (int i = 0; i < platform->node_count; i++) {
        mapper_node *node = &platform->nodes[i];
        if (merged[i] > 1) {
            node->cores = 1;
            node->reserved = 0;
            node->speed *= merged[i];
            node->send_seconds_per_byte /= merged[i];
            node->receive_seconds_per_byte /= merged[i];
        }
    }
    return true;
}

/* One search, which leaves only pinned tasks on ranks that are being emptied or are further than
 * `reach` from rank 0. It makes those ranks too slow and too small for any other. */
static int search_within(const struct monitor_model *model, const mapper_options *options,
                         double reach, mapper_pool *pool, int *placement, weir_error *error)
{
    mapper_graph graph = model->graph;
    mapper_platform platform = model->platform;
    bool *shunned;
    if (!MAPPER_ARRAY(pool, platform.nodes, platform.node_count) ||
        !MAPPER_ARRAY(pool, shunned, platform.node_count) ||
        !MAPPER_ARRAY(pool, graph.timings, graph.task_count + graph.timing_count))
        return base_no_memory(error);
    memcpy(platform.nodes, model->platform.nodes, platform.node_count * sizeof *platform.nodes);
    monitor_divide_cores(model->cluster, platform.nodes);
    int refuge = -1;
    for (int i = platform.node_count - 1; i >= 0; i--) {
        mapper_node *node = &platform.nodes[i];
        node->reserved = fmin(node->reserved, node->cores / 2);
        shunned[i] = model->cluster->ranks[i].emptied || distance(model, i) > reach;
        node->speed *= shunned[i] ? 1e-9 : 1;
        node->capacity = shunned[i] ? 0 : node->capacity;
        refuge = shunned[i] ? refuge : i;
    }
    graph.timing_count = 0;
    for (const mapper_timing *timing = model->graph.timings;
         timing && timing < model->graph.timings + model->graph.timing_count; timing++)
        if (!shunned[timing->node])
            graph.timings[graph.timing_count++] = *timing;
    for (int i = 0; i < graph.task_count; i++) {
        int pin = graph.tasks[i].pin;
        if (pin != MAPPER_ANYWHERE && shunned[pin]) {
            graph.timings[graph.timing_count++] =
                (mapper_timing){i, pin, graph.tasks[i].seconds / model->platform.nodes[pin].speed};
            platform.nodes[pin].capacity += graph.tasks[i].demand;
        }
    }
    if (!merge_devices(model, &graph, &platform, pool))
        return base_no_memory(error);
    if (mapper_map(&graph, &platform, options, placement, error))
        return WEIR_FAILED;
    /* A task without weight is not repelled. */
    for (int i = 0; refuge >= 0 && i < graph.task_count; i++)
        if (shunned[placement[i]] && graph.tasks[i].pin == MAPPER_ANYWHERE)
            placement[i] = refuge;
    return WEIR_OK;
}

/* The mapper knows no capacity when it places for throughput. So the search is repeated, with each
 * node that it overfilled closed to all but some tasks that fit. */
static int search_fitting(const struct monitor_model *model, const mapper_options *options,
                          double reach, mapper_pool *pool, int *placement, weir_error *error)
{
    struct monitor_model narrowed = *model;
    bool *closed = mapper_pool_take(pool, model->platform.node_count, sizeof *closed);
    if (!closed)
        return base_no_memory(error);
    do {
        if (search_within(&narrowed, options, reach, pool, placement, error))
            return WEIR_FAILED;
    } while (monitor_close_full_nodes(&narrowed, placement, closed, pool));
    return mapper_pool_failed(pool) ? base_no_memory(error) : WEIR_OK;
}

static bool is_late(const struct monitor_model *model, const struct monitor_forecast *forecast)
{
    return forecast->path_latency > model->latency_aim;
}

static double farthest(const struct monitor_model *model, const int *placement)
{
    double most = 0;
    for (int i = 0; i < model->graph.task_count; i++)
        if (model->graph.tasks[i].pin == MAPPER_ANYWHERE)
            most = fmax(most, distance(model, placement[i]));
    return most;
}

/* The mapper knows no latency. While that is the limit, the search is repeated on the ranks within
 * half the distance from rank 0. */
static int search_nearer(const struct monitor_model *model, const mapper_options *options,
                         mapper_pool *pool, int *placement, weir_error *error)
{
    struct monitor_forecast best, next;
    int *nearer = mapper_pool_take(pool, model->graph.task_count, sizeof *nearer);
    if (!nearer)
        return base_no_memory(error);
    if (monitor_predict(model, placement, &best, error))
        return WEIR_FAILED;
    next = best;
    for (double reach = farthest(model, placement);
         reach > 0 && (next.is_delayed || is_late(model, &next)) &&
         !model->cluster->ranks[0].emptied;
         reach = farthest(model, nearer)) {
        if (search_fitting(model, options, reach / 2, pool, nearer, error) ||
            monitor_predict(model, nearer, &next, error))
            return WEIR_FAILED;
        if (monitor_excess_demand(model, nearer) > monitor_excess_demand(model, placement))
            break;
        if (is_late(model, &best) ? next.path_latency < best.path_latency
                                  : next.throughput > best.throughput) {
            best = next;
            memcpy(placement, nearer, model->graph.task_count * sizeof *nearer);
        }
    }
    return WEIR_OK;
}

int monitor_search(const struct monitor_model *model, const mapper_options *options, int *placement,
                   weir_error *error)
{
    mapper_pool *pool = mapper_pool_new();
    int status = search_fitting(model, options, INFINITY, pool, placement, error);
    if (status == WEIR_OK && model->delays && options->objective == MAPPER_THROUGHPUT)
        status = search_nearer(model, options, pool, placement, error);
    mapper_pool_free(pool);
    return status;
}
