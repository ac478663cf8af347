/* Balanced partitioning of a graph in compressed rows. */
#include "base/error.h"
#include "mapper/cut.h"
#include "mapper/options.h"
#include "mapper/parts.h"
#include "mapper/pool.h"

#include <math.h>

static bool is_weight(double value)
{
    return value >= 0 && value <= MAPPER_MOST_WEIGHT;
}

static int fill_graph(mapper_graph *graph, const uint64_t *offsets, const uint32_t *neighbours,
                      const double *vertex_weights, const double *edge_weights, weir_error *error)
{
    for (int v = 0; v < graph->task_count; v++) {
        double demand = vertex_weights ? vertex_weights[v] : 1;
        graph->tasks[v] = (mapper_task){.demand = demand, .pin = MAPPER_ANYWHERE};
        if (!is_weight(demand))
            return base_usage(error, "the weight of vertex %d is not from 0 to 1e30", v);
        if (offsets[v + 1] < offsets[v] || offsets[v + 1] > offsets[graph->task_count])
            return base_usage(error, "the offsets of vertex %d are out of order", v);
        for (uint64_t edge = offsets[v]; edge < offsets[v + 1]; edge++) {
            double bytes = edge_weights ? edge_weights[edge] : 1;
            if (neighbours[edge] >= (uint32_t)graph->task_count)
                return base_usage(error, "vertex %d has the neighbour %u, of %d vertices", v,
                                  neighbours[edge], graph->task_count);
            if (!is_weight(bytes))
                return base_usage(error, "a weight at vertex %d is not from 0 to 1e30", v);
            graph->streams[graph->stream_count++] =
                (mapper_stream){v, (int)neighbours[edge], bytes};
        }
    }
    return WEIR_OK;
}

static int cut_within_capacity(const mapper_graph *graph, mapper_platform *platform,
                               double imbalance, const mapper_options *options, int *part,
                               weir_error *error)
{
    mapper_share_capacity(platform, graph, imbalance);
    int status = mapper_check_room(graph, platform, error);
    if (status == WEIR_OK)
        status = mapper_cut_into_parts(graph, platform, imbalance, options, part, NULL, error);
    return status ? status : mapper_check_fit(graph, platform, part, error);
}

int weir_partition(size_t vertex_count, const uint64_t *offsets, const uint32_t *neighbours,
                   const double *vertex_weights, const double *edge_weights, int parts,
                   double imbalance, const weir_map_options *options, int *part, weir_error *error)
{
    if (parts < 1 || parts > MAPPER_MOST_PARTS || !is_weight(imbalance))
        return base_usage(error, "the parts must be from 1 to %d, and the imbalance from 0 up",
                          MAPPER_MOST_PARTS);
    if (vertex_count > MAPPER_MOST_TASKS ||
        (vertex_count && offsets[vertex_count] > MAPPER_MOST_STREAMS))
        return base_fail(error, "the graph is beyond the limit of %d vertices and %d edges",
                         MAPPER_MOST_TASKS, MAPPER_MOST_STREAMS);
    mapper_options checked;
    if (mapper_read_options(options, &checked, error) ||
        mapper_check_placement(checked.from, (int)vertex_count, MAPPER_ANYWHERE, parts, error))
        return WEIR_USAGE;
    checked.objective = MAPPER_CUT;

    mapper_graph graph = {.task_count = (int)vertex_count, .pool = mapper_pool_new()};
    mapper_platform platform = {0};
    MAPPER_ARRAY(graph.pool, graph.tasks, vertex_count);
    MAPPER_ARRAY(graph.pool, graph.streams, vertex_count ? offsets[vertex_count] : 0);
    int status = mapper_pool_failed(graph.pool)
                     ? base_no_memory(error)
                     : fill_graph(&graph, offsets, neighbours, vertex_weights, edge_weights, error);
    if (status == WEIR_OK)
        status = mapper_platform_create(&platform, parts, false, error);
    if (status == WEIR_OK)
        status = cut_within_capacity(&graph, &platform, imbalance, &checked, part, error);
    mapper_platform_free(&platform);
    mapper_graph_free(&graph);
    return status;
}
