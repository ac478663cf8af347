/* Giving vertices to shards, and sending each shard its edges. */
#ifndef APPS_GRAPH_DEAL_H
#define APPS_GRAPH_DEAL_H

#include "../memory.h"
#include "../shard/message.h"
#include "numbering.h"

#include <weir/status.h>

typedef enum partition { PARTITION_HASH, PARTITION_MULTILEVEL, PARTITION_AUTO } partition;

typedef struct graph_size {
    size_t vertices, edges;
} graph_size;

/* Set the first five members, and zero the rest. */
typedef struct dealer {
    uint32_t shards;
    partition method;
    bool undirected;
    bool searches;    /* auto: the shards can follow a path through a region in one turn */
    graph_size whole; /* auto: a graph within this becomes one shard, unless it is zero */

    numbering vertices;
    buffer ends, weights; /* the graph so far, while it may yet be cut */
    uint32_t *addresses;  /* of each vertex, once it is */
    buffer degrees;       /* auto: a byte for the edges out of each vertex, and one for those in */
    size_t hub_ends;      /* auto: the ends of edges that found such a count at its limit */
    bool streams;         /* auto: it has settled on hashing */
} dealer;

/* These return false without memory, past MOST_VERTICES, or if the post fails. `ends` has two ids
 * for each edge, and `weights` may be NULL. */
bool deal_vertices(dealer *self, const uint64_t *ids, size_t count);
bool deal_edges(dealer *self, const uint64_t *ends, const double *weights, size_t count, post *out);

/* Sends what is left, and tells each shard its vertices. Only the partitioner sets `error`. */
bool deal_finish(dealer *self, post *out, weir_error *error);

/* Covers `shards`, but not the other four members that the owner sets. Those may differ afterwards
 * in `searches` and `whole`, which matter only until the first edge is sent. */
void dealer_archive(dealer *self, archive *file);

void dealer_clear(dealer *self);

#endif
