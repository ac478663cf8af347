/* The edges that leave one shard's vertices, in two orders.
 *
 * By source, they serve a sweep that updates few vertices. By target, they serve one that updates
 * many: each distinct target is a slot, whose change is combined from a list of sources. Those are
 * read at random, but from an array that is only as large as the shard. The slots for each peer
 * are sorted into runs of equally long lists, so that the loop over a list is predictable. */
#ifndef APPS_GRAPH_TOPOLOGY_H
#define APPS_GRAPH_TOPOLOGY_H

#include "../memory.h"
#include "message.h"

typedef struct slot_run {
    uint32_t length; /* of each list */
    uint32_t slots;
} slot_run;

/* Where one peer's share of the order by target begins. */
typedef struct section {
    uint32_t first_run, first_slot, first_source;
} section;

typedef struct topology {
    uint32_t shards, vertices, edges;
    uint32_t largest_shard; /* in vertices */
    uint32_t most_degree;

    uint32_t *offsets; /* by source: vertices + 1 positions in `targets` and `weights` */
    uint32_t *targets;
    double *weights; /* or NULL */

    section *sections; /* by target: shards + 1, or NULL if that order is not kept */
    buffer runs;
    void *sources; /* indices; see index_size */
} topology;

/* Fills the order by source, given `shards`, `vertices` and `largest_shard`. It empties the buffers
 * of edges and weights, the second of which may be empty. Of repeated edges it keeps the lightest.
 * Returns false without memory. */
bool topology_build(topology *graph, buffer *edges, buffer *weights);

/* Adds the order by target, and appends each slot's vertex to `slots` as an index. `sizes` has
 * the number of vertices in each shard. Returns false without memory. */
bool topology_transpose(topology *graph, const uint32_t *sizes, buffer *slots);

static inline uint32_t topology_degree(const topology *graph, uint32_t index)
{
    return graph->offsets[index + 1] - graph->offsets[index];
}

static inline uint32_t topology_slots(const topology *graph, uint32_t peer)
{
    return graph->sections[peer + 1].first_slot - graph->sections[peer].first_slot;
}

/* How many edges end in one shard. */
uint32_t topology_edges_to(const topology *graph, uint32_t peer);

#endif
