/* Choosing the vertices that merge into one on the next coarser level. */
#ifndef MAPPER_CLUSTER_H
#define MAPPER_CLUSTER_H

#include "mapper/level.h"
#include "mapper/run.h"

typedef struct mapper_clustering {
    double most_weight; /* of a cluster of several vertices */
    int fewest;         /* stop at this many clusters */
    const int *side;    /* vertices merge only where this is equal; may be NULL */
} mapper_clustering;

/* Both write each vertex's cluster to `parent` and return the number of clusters, or -1 when out of
 * memory. If edges do not merge enough, as around a hub, vertices that share their closest
 * neighbour merge too. */

/* Heaviest edges first, across the whole graph. Light edges, which are the only ones that a slow
 * link can carry, survive to the coarsest level. */
int mapper_cluster_by_edges(const mapper_level *level, const mapper_clustering *rules,
                            mapper_run *run, int *parent);

/* Each vertex joins the cluster that it is best connected to for its weight. This takes linear time
 * and makes round clusters, which suit a small cut. */
int mapper_cluster_by_vertices(const mapper_level *level, const mapper_clustering *rules,
                               mapper_run *run, int *parent);

#endif
