#include "mapper/hops.h"

enum { MOST_NODES_TO_SEARCH = 256 };

/* Breadth first. `hops` starts as the number of nodes everywhere. */
static void search_from(const mapper_platform *platform, int start, int *hops)
{
    int nodes = platform->node_count, queue[MOST_NODES_TO_SEARCH] = {start}, found = 1;
    hops[start] = 0;
    for (int i = 0; i < found && found < nodes; i++) {
        for (int node = 0; node < nodes; node++) {
            if (hops[node] == nodes && mapper_bandwidth(platform, queue[i], node) > 0) {
                hops[node] = hops[queue[i]] + 1;
                queue[found++] = node;
            }
        }
    }
}

int *mapper_count_hops(const mapper_platform *platform, mapper_pool *pool)
{
    int nodes = platform->node_count, *hops;
    if (!MAPPER_ARRAY(pool, hops, (size_t)nodes * nodes))
        return NULL;
    for (int pair = 0; pair < nodes * nodes; pair++)
        hops[pair] = nodes;
    for (int node = 0; node < nodes && nodes <= MOST_NODES_TO_SEARCH; node++)
        search_from(platform, node, hops + node * nodes);
    return hops;
}
