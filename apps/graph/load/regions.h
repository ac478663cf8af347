/* Shards that are connected regions of the graph, grown breadth first. This cuts more edges than
 * the multilevel partitioner, but costs only one pass over them. */
#ifndef APPS_GRAPH_REGIONS_H
#define APPS_GRAPH_REGIONS_H

#include <stddef.h>
#include <stdint.h>

/* The address of each vertex, which you free, or NULL without memory. `ends` has two vertex numbers
 * for each edge, and fewer than 2^32 in all. Shards get equal numbers of vertices. */
uint32_t *region_addresses(const uint32_t *ends, size_t edges, uint32_t vertices, uint32_t shards);

#endif
