#include "mapper/cut/heap.h"
#include "mapper/cut/moves.h"

#include <string.h>

typedef struct grower {
    cut_state *state;
    cut_heap
        frontier; /* of the node that is growing, by a vertex's pull towards it over its scale */
    double *pull, *scale;
    int *pulled_by;   /* one more than the node that `pull` is for */
    int *order, next; /* vertices in random order; all before `next` are placed */
    bool *pinned;     /* for each node, whether any vertex is */
    int heir;         /* a vertex at the edge of the node grown before, or -1 */
} grower;

static void attract_neighbours(grower *grower, int vertex, int node)
{
    const mapper_level *level = grower->state->level;
    for (int arc = level->first[vertex]; arc < level->first[vertex + 1]; arc++) {
        int other = level->to[arc];
        if (grower->state->placement[other] != MAPPER_ANYWHERE)
            continue;
        if (grower->pulled_by[other] != node + 1)
            grower->pull[other] = 0;
        grower->pulled_by[other] = node + 1;
        grower->pull[other] += level->bytes[arc];
        cut_heap_set(&grower->frontier, other, grower->pull[other] / grower->scale[other]);
    }
    grower->state->work += 8 * mapper_degree(level, vertex);
}

static int next_vertex(grower *grower)
{
    const cut_state *state = grower->state;
    if (grower->frontier.size)
        return cut_heap_pop(&grower->frontier);
    int heir = grower->heir;
    grower->heir = -1;
    if (heir >= 0 && state->placement[heir] == MAPPER_ANYWHERE)
        return heir;
    while (grower->next < state->level->count &&
           state->placement[grower->order[grower->next]] != MAPPER_ANYWHERE)
        grower->next++;
    return grower->next < state->level->count ? grower->order[grower->next] : -1;
}

static void grow_node(grower *grower, int node, double fill)
{
    cut_state *state = grower->state;
    const mapper_level *level = state->level;
    for (int v = 0; grower->pinned[node] && v < level->count; v++)
        if (level->pin[v] == node)
            attract_neighbours(grower, v, node);
    for (int misses = 0, vertex; misses < 8 && (vertex = next_vertex(grower)) >= 0;) {
        double weight = level->weight[vertex];
        if (weight > cut_room(state, node) ||
            state->load[node] + weight / 2 > fill * state->problem->capacity[node]) {
            misses++;
            continue;
        }
        state->placement[vertex] = node;
        state->load[node] += weight;
        attract_neighbours(grower, vertex, node);
    }
    grower->heir = cut_heap_pop(&grower->frontier);
    cut_heap_clear(&grower->frontier);
}

static bool place_leftovers(cut_state *state, mapper_pool *pool)
{
    cut_heap by_room;
    if (!cut_heap_init(&by_room, pool, state->problem->nodes))
        return false;
    for (int node = 0; node < state->problem->nodes; node++)
        cut_heap_set(&by_room, node, cut_room(state, node));
    for (int v = 0; v < state->level->count; v++) {
        if (state->placement[v] == MAPPER_ANYWHERE) {
            int node = state->placement[v] = cut_heap_pop(&by_room);
            state->load[node] += state->level->weight[v];
            cut_heap_set(&by_room, node, cut_room(state, node));
        }
    }
    return true;
}

/* Large nodes first is often best, but costly links or pins may speak against it. */
static void order_nodes(const grower *grower, mapper_run *run, int *nodes)
{
    const cut_problem *problem = grower->state->problem;
    if (problem->cost && mapper_random_below(run, 2))
        mapper_shuffle(run, nodes, problem->nodes);
    else
        memcpy(nodes, problem->by_capacity, problem->nodes * sizeof *nodes);
    bool pinned_first = mapper_random_below(run, 2);
    for (int i = 0, front = 0; pinned_first && i < problem->nodes; i++) {
        int node = nodes[i];
        if (grower->pinned[node]) {
            memmove(nodes + front + 1, nodes + front, (i - front) * sizeof *nodes);
            nodes[front++] = node;
        }
    }
}

static void grow_all(grower *grower, mapper_run *run, int *nodes)
{
    cut_state *state = grower->state;
    const cut_problem *problem = state->problem;
    const mapper_level *level = state->level;
    /* Taking vertices by the share of their traffic that is within gives round parts, as a mesh
     * needs. Taking them by that traffic for their weight keeps a dense core together. */
    bool by_weight = base_random_unit(&run->random) < 0.7;
    double least_weight = mapper_max(0.1 * problem->total_weight / level->count, 1e-100);
    memset(state->load, 0, problem->nodes * sizeof *state->load);
    for (int v = 0; v < level->count; v++) {
        state->placement[v] = level->pin[v];
        if (level->pin[v] != MAPPER_ANYWHERE) {
            state->load[level->pin[v]] += level->weight[v];
            grower->pinned[level->pin[v]] = true;
        }
        grower->scale[v] = by_weight ? level->weight[v] + least_weight : 0;
        for (int arc = level->first[v]; !by_weight && arc < level->first[v + 1]; arc++)
            grower->scale[v] += level->bytes[arc];
    }
    mapper_shuffle(run, grower->order, level->count);
    order_nodes(grower, run, nodes);
    /* With much room to spare it pays to fill some nodes and leave others empty. */
    double fill = problem->total_weight / mapper_max(problem->total_capacity, 1e-100);
    for (int i = 0; i < problem->nodes; i++)
        grow_node(grower, nodes[i], fill < 0.9 && problem->least == 0 ? 1 : fill);
}

bool cut_grow(cut_state *state, mapper_run *run)
{
    int count = state->level->count, *nodes;
    grower grower = {.state = state, .heir = -1};
    mapper_pool *pool = mapper_pool_new();
    MAPPER_ARRAY(pool, grower.pull, count);
    MAPPER_ARRAY(pool, grower.scale, count);
    MAPPER_ARRAY(pool, grower.pulled_by, count);
    MAPPER_ARRAY(pool, grower.order, count);
    MAPPER_ARRAY(pool, grower.pinned, state->problem->nodes);
    MAPPER_ARRAY(pool, nodes, state->problem->nodes);
    bool done = cut_heap_init(&grower.frontier, pool, count);
    if (done)
        grow_all(&grower, run, nodes);
    done = done && place_leftovers(state, pool);
    if (done)
        cut_state_reset(state);
    mapper_pool_free(pool);
    return done;
}
