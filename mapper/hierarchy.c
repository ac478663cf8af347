#include "mapper/hierarchy.h"

/* For each vertex and arc of the finer tier; measured. */
enum { STEPS_TO_COARSEN = 4 };

/* Returns 1 for a new tier, 0 if it would be hardly smaller, or -1 when out of memory. */
static int add_tier(mapper_tier *coarse, const mapper_tier *fine, mapper_clusterer *cluster,
                    const mapper_clustering *rules, mapper_run *run)
{
    int vertices = fine->level.count;
    if (!MAPPER_ARRAY(coarse->pool, coarse->parent, vertices))
        return -1;
    run->steps += STEPS_TO_COARSEN * ((int64_t)vertices + mapper_arc_count(&fine->level));
    int count = cluster(&fine->level, rules, run, coarse->parent);
    if (count < 0 || count > 0.95 * vertices)
        return count < 0 ? -1 : 0;
    MAPPER_ARRAY(coarse->pool, coarse->placement, count);
    if (fine->side)
        MAPPER_ARRAY(coarse->pool, coarse->side, count);
    if (!mapper_level_contract(&coarse->level, coarse->pool, &fine->level, coarse->parent, count))
        return -1;
    for (int v = 0; fine->side && v < vertices; v++) {
        coarse->placement[coarse->parent[v]] = fine->placement[v];
        coarse->side[coarse->parent[v]] = fine->side[v];
    }
    return 1;
}

bool mapper_coarsen(mapper_hierarchy *hierarchy, const mapper_level *level, int *placement,
                    mapper_clusterer *cluster, const mapper_clustering *rules, double shrink,
                    mapper_run *run)
{
    hierarchy->depth = 0;
    hierarchy->tiers[0] = (mapper_tier){*level, placement, .side = (int *)rules->side};
    int added = 1;
    while (added > 0 && hierarchy->depth + 1 < MAPPER_MOST_LEVELS) {
        mapper_tier *fine = mapper_coarsest(hierarchy), *coarse = fine + 1;
        if (fine->level.count <= rules->fewest)
            break;
        mapper_clustering step = {rules->most_weight,
                                  (int)mapper_max(fine->level.count / shrink, rules->fewest),
                                  fine->side};
        *coarse = (mapper_tier){.pool = mapper_pool_new()};
        added = add_tier(coarse, fine, cluster, &step, run);
        if (added > 0)
            hierarchy->depth++;
        else
            mapper_pool_free(coarse->pool);
    }
    while (added < 0 && hierarchy->depth > 0)
        mapper_pool_free(hierarchy->tiers[hierarchy->depth--].pool);
    return added >= 0;
}

bool mapper_uncoarsen(mapper_hierarchy *hierarchy)
{
    if (hierarchy->depth == 0)
        return false;
    mapper_tier *coarse = &hierarchy->tiers[hierarchy->depth--], *fine = coarse - 1;
    for (int v = 0; v < fine->level.count; v++)
        fine->placement[v] = coarse->placement[coarse->parent[v]];
    mapper_pool_free(coarse->pool);
    return true;
}
