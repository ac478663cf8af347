/* Shards that have few edges between them, from the library's partitioner. */
#ifndef APPS_GRAPH_MULTILEVEL_H
#define APPS_GRAPH_MULTILEVEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <weir/status.h>

/* The address of each vertex, which you free. `ends` has two vertex numbers for each edge. Returns
 * NULL without memory, or with `error` set. */
uint32_t *multilevel_addresses(const uint32_t *ends, size_t edges, uint32_t vertices,
                               uint32_t shards, bool undirected, weir_error *error);

#endif
