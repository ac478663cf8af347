#include "mapper/model.h"

#include "base/error.h"
#include "mapper/pool.h"

#include <math.h>

void mapper_graph_free(mapper_graph *graph)
{
    mapper_pool_free(graph->pool);
    *graph = (mapper_graph){0};
}

void mapper_platform_free(mapper_platform *platform)
{
    mapper_pool_free(platform->pool);
    *platform = (mapper_platform){0};
}

int mapper_platform_create(mapper_platform *platform, int node_count, bool linked,
                           weir_error *error)
{
    mapper_pool *pool = mapper_pool_new();
    size_t pairs = linked ? (size_t)node_count * node_count : 0;
    *platform = (mapper_platform){.node_count = node_count, .pool = pool};
    MAPPER_ARRAY(pool, platform->nodes, node_count);
    if (linked) {
        MAPPER_ARRAY(pool, platform->bandwidth, pairs);
        MAPPER_ARRAY(pool, platform->cost, pairs);
        MAPPER_ARRAY(pool, platform->latency, pairs);
    }
    for (int node = 0; node < node_count && !mapper_pool_failed(pool); node++)
        platform->nodes[node] = (mapper_node){.name = mapper_pool_print(pool, "n%d", node),
                                              .cores = 1,
                                              .speed = 1,
                                              .capacity = INFINITY};
    if (mapper_pool_failed(pool)) {
        mapper_platform_free(platform);
        return base_no_memory(error);
    }
    for (size_t pair = 0; pair < pairs; pair++)
        platform->cost[pair] = 1;
    return WEIR_OK;
}
