/* A graph and ever coarser versions of it, each with a placement. */
#ifndef MAPPER_HIERARCHY_H
#define MAPPER_HIERARCHY_H

#include "mapper/cluster.h"

enum { MAPPER_MOST_LEVELS = 64 };

typedef struct mapper_tier {
    mapper_level level;
    int *placement;
    int *side;         /* see below */
    int *parent;       /* for each vertex of the next finer tier */
    mapper_pool *pool; /* owns all but the finest tier */
} mapper_tier;

typedef struct mapper_hierarchy {
    mapper_tier tiers[MAPPER_MOST_LEVELS];
    int depth; /* tiers[depth] is the coarsest */
} mapper_hierarchy;

typedef int mapper_clusterer(const mapper_level *level, const mapper_clustering *rules,
                             mapper_run *run, int *parent);

/* Coarsens by up to `shrink` times a level, until `rules` or the graph allow no more. The placement
 * is carried to each level, which makes sense when the rules' sides keep its nodes apart. After a
 * failure there is nothing to free. */
bool mapper_coarsen(mapper_hierarchy *hierarchy, const mapper_level *level, int *placement,
                    mapper_clusterer *cluster, const mapper_clustering *rules, double shrink,
                    mapper_run *run);

/* Hands the coarsest placement down, and frees that tier. Returns false at the finest. */
bool mapper_uncoarsen(mapper_hierarchy *hierarchy);

static inline mapper_tier *mapper_coarsest(mapper_hierarchy *hierarchy)
{
    return &hierarchy->tiers[hierarchy->depth];
}

#endif
