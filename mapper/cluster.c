#include "mapper/cluster.h"

#include "mapper/edges.h"

#include <math.h>

/* Clusters so far. Weights, pins and sizes hold at the roots. */
typedef struct forest {
    const mapper_level *level;
    const mapper_clustering *rules;
    mapper_pool *pool;
    int *leader, *pin;
    bool *joined;
    double *weight;
    double usual_weight; /* of a vertex; above 0 */
    int count;
} forest;

static bool plant(forest *forest, const mapper_level *level, const mapper_clustering *rules)
{
    *forest = (struct forest){level, rules, mapper_pool_new(), .count = level->count};
    MAPPER_ARRAY(forest->pool, forest->leader, level->count);
    MAPPER_ARRAY(forest->pool, forest->pin, level->count);
    MAPPER_ARRAY(forest->pool, forest->joined, level->count);
    MAPPER_ARRAY(forest->pool, forest->weight, level->count);
    if (mapper_pool_failed(forest->pool))
        return false;
    for (int v = 0; v < level->count; v++) {
        forest->leader[v] = v;
        forest->pin[v] = level->pin[v];
        forest->weight[v] = level->weight[v];
    }
    forest->usual_weight = mapper_max(mapper_level_total_weight(level) / level->count, 1e-100);
    return true;
}

static inline bool may_join(const forest *forest, int a, int b)
{
    const int *side = forest->rules->side, *home = forest->level->home, *pin = forest->pin;
    return a != b && forest->weight[a] + forest->weight[b] <= forest->rules->most_weight &&
           (!side || side[a] == side[b]) && (!home || home[a] == home[b]) &&
           (pin[a] == MAPPER_ANYWHERE || pin[b] == MAPPER_ANYWHERE || pin[a] == pin[b]);
}

static void join(forest *forest, int root, int other)
{
    forest->leader[other] = root;
    forest->weight[root] += forest->weight[other];
    if (forest->pin[other] != MAPPER_ANYWHERE)
        forest->pin[root] = forest->pin[other];
    forest->joined[root] = forest->joined[other] = true;
    forest->count--;
}

/* The cluster at the end of the heaviest edge, or one past all vertices if there is none. */
static int closest_cluster(forest *forest, int vertex)
{
    const mapper_level *level = forest->level;
    int best = level->first[vertex];
    if (mapper_degree(level, vertex) == 0)
        return level->count;
    for (int arc = best + 1; arc < level->first[vertex + 1]; arc++)
        if (level->bytes[arc] > level->bytes[best])
            best = arc;
    return mapper_find_root(forest->leader, level->to[best]);
}

static bool join_siblings(forest *forest)
{
    int count = forest->level->count, *waiting; /* for each cluster, one more than a sibling */
    if (!MAPPER_ARRAY(forest->pool, waiting, count + 1))
        return false;
    for (int v = 0; v < count && forest->count > forest->rules->fewest; v++) {
        if (forest->joined[v] || 2 * forest->weight[v] > forest->rules->most_weight)
            continue;
        int *sibling = &waiting[closest_cluster(forest, v)];
        if (*sibling && may_join(forest, *sibling - 1, v)) {
            join(forest, *sibling - 1, v);
            *sibling = 0;
        } else {
            *sibling = v + 1;
        }
    }
    return true;
}

static int harvest(forest *forest, int *parent)
{
    int vertices = forest->level->count, count = 0;
    bool ready = !mapper_pool_failed(forest->pool) &&
                 (forest->count < 0.7 * vertices || join_siblings(forest));
    for (int v = 0; ready && v < vertices; v++)
        if (forest->leader[v] == v)
            parent[v] = count++;
    for (int v = 0; ready && v < vertices; v++)
        parent[v] = parent[mapper_find_root(forest->leader, v)];
    mapper_pool_free(forest->pool);
    return ready ? count : -1;
}

int mapper_cluster_by_edges(const mapper_level *level, const mapper_clustering *rules,
                            mapper_run *run, int *parent)
{
    forest forest;
    mapper_ranked *edges =
        plant(&forest, level, rules) ? mapper_list_edges(level, forest.pool) : NULL;
    if (!edges)
        return harvest(&forest, parent);
    int count = mapper_arc_count(level) / 2;
    for (mapper_ranked *edge = edges; edge < edges + count; edge++) {
        double weight = level->weight[edge->vertex] + level->weight[level->to[edge->arc]];
        /* Some noise makes cycles differ, and light vertices merge a little sooner. */
        edge->key *= (1 + 0.3 * base_random_unit(&run->random)) /
                     sqrt(sqrt(1 + weight / forest.usual_weight));
    }
    mapper_rank(edges, count);
    for (int i = 0; i < count && forest.count > rules->fewest; i++) {
        int a = mapper_find_root(forest.leader, edges[i].vertex);
        int b = mapper_find_root(forest.leader, level->to[edges[i].arc]);
        if (may_join(&forest, a, b))
            join(&forest, a, b);
    }
    return harvest(&forest, parent);
}

/* `bytes` is all zeros before and after. Only lone vertices join, so every leader is a root. */
static int best_cluster(const forest *forest, int vertex, double *bytes, mapper_run *run)
{
    const mapper_level *level = forest->level;
    int start = level->first[vertex], end = level->first[vertex + 1], best = -1;
    for (int arc = start; arc < end; arc++)
        bytes[forest->leader[level->to[arc]]] += level->bytes[arc];
    double best_rating = 0;
    for (int arc = start; arc < end; arc++) {
        int root = forest->leader[level->to[arc]];
        if (bytes[root] == 0)
            continue;
        double rating = bytes[root] * bytes[root] /
                        (forest->weight[root] + 0.1 * forest->usual_weight) *
                        (1 + 0.1 * base_random_unit(&run->random));
        bytes[root] = 0;
        if (rating > best_rating && may_join(forest, root, vertex)) {
            best_rating = rating;
            best = root;
        }
    }
    return best;
}

int mapper_cluster_by_vertices(const mapper_level *level, const mapper_clustering *rules,
                               mapper_run *run, int *parent)
{
    enum { BLOCK = 4096 }; /* vertices are shuffled within blocks, which stay in the cache */
    forest forest;
    double *bytes;
    plant(&forest, level, rules);
    if (!MAPPER_ARRAY(forest.pool, bytes, level->count))
        return harvest(&forest, parent);
    for (int start = 0; start < level->count; start += BLOCK) {
        int size = level->count - start < BLOCK ? level->count - start : BLOCK;
        mapper_shuffle(run, parent, size);
        for (int i = 0; i < size && forest.count > rules->fewest; i++) {
            int vertex = start + parent[i];
            int root = forest.joined[vertex] ? -1 : best_cluster(&forest, vertex, bytes, run);
            if (root >= 0)
                join(&forest, root, vertex);
        }
    }
    return harvest(&forest, parent);
}
