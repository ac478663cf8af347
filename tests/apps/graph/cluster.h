/* Shards, their schedulers and the coordinator on simulated ranks, without the runtime. Time passes
 * in ticks, and a turn takes about two. The same seed gives the same run. */
#ifndef TESTS_APPS_GRAPH_CLUSTER_H
#define TESTS_APPS_GRAPH_CLUSTER_H

#include "apps/graph/control/coordinator.h"
#include "apps/graph/control/scheduler.h"
#include "apps/graph/load/deal.h"
#include "apps/graph/shard/shard.h"

enum { MOST_RANKS = 4, MOST_TEST_SHARDS = 16 };

typedef struct link_queue {
    struct letter *first, *last;
} link_queue;

/* Set the members up to `seed`, and zero the rest. Shard i is on rank i % ranks. */
typedef struct cluster {
    post post;
    const kernel *kernel;
    parameters given;
    uint32_t shard_count, ranks;
    unsigned delay, jitter; /* in ticks, between ranks */
    unsigned seed;

    bool stopped[MOST_RANKS]; /* may be changed between ticks */
    uint64_t now;
    bool failed; /* by the coordinator's verdict */
    shard shards[MOST_TEST_SHARDS];
    scheduler schedulers[MOST_RANKS];
    coordinator coordinator;
    link_queue links[MOST_RANKS][MOST_RANKS];                           /* to, from */
    uint32_t batches[MOST_TEST_SHARDS][MOST_TEST_SHARDS], most_batches; /* on their way */
    uint32_t running; /* the receiver of the message in hand */
    struct letter *draft;
} cluster;

/* Deals out a graph, and runs until every shard has its first orders. */
void cluster_load(cluster *self, const uint64_t *ends, const double *weights, size_t edges,
                  partition method);

/* Returns whether the run goes on. */
bool cluster_tick(cluster *self);

/* Saves all state. Unless `ranks` is 0, it then goes on from the copy on so many ranks. */
void cluster_checkpoint(cluster *self, uint32_t ranks);

/* Writes each vertex's value at its id, unless `values` is NULL, and frees everything. */
void cluster_finish(cluster *self, double *values);

#endif
