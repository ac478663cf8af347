/* Where links differ in cost, two nodes may gain by trading all that they hold. No sequence of
 * single moves gets there without passing through far worse placements. */
#include "mapper/cut/moves.h"

enum { MOST_NODES = 128 };

/* A part is what a node held at the start, and has that node's number. */
typedef struct swapper {
    cut_state *state;
    int nodes;
    double *traffic; /* between parts */
    int *host;       /* for each part */
    bool *pinned;
} swapper;

static bool fits_as_well(const swapper *swapper, int part, int node)
{
    const double *capacity = swapper->state->problem->capacity;
    return !swapper->pinned[part] && (swapper->state->load[part] <= capacity[node] ||
                                      capacity[node] >= capacity[swapper->host[part]]);
}

static bool swap_if_better(swapper *swapper, int a, int b)
{
    const cut_problem *problem = swapper->state->problem;
    int *host = swapper->host, nodes = swapper->nodes;
    if (!fits_as_well(swapper, a, host[b]) || !fits_as_well(swapper, b, host[a]))
        return false;
    double before = 0, after = 0;
    for (int c = 0; c < nodes; c++) {
        if (c == a || c == b)
            continue;
        double from_a = swapper->traffic[a * nodes + c], from_b = swapper->traffic[b * nodes + c];
        double near = cut_link_cost(problem, host[a], host[c]);
        double far = cut_link_cost(problem, host[b], host[c]);
        before += from_a * near + from_b * far;
        after += from_a * far + from_b * near;
    }
    swapper->state->work += nodes;
    if (after >= before * (1 - 1e-9))
        return false;
    int kept = host[a];
    host[a] = host[b];
    host[b] = kept;
    return true;
}

static void swap_all(swapper *swapper)
{
    cut_state *state = swapper->state;
    for (int v = 0; v < state->level->count; v++) {
        int part = state->placement[v];
        swapper->pinned[part] |= state->level->pin[v] != MAPPER_ANYWHERE;
        for (int i = 0; i < state->vertices[v].tie_count; i++)
            swapper->traffic[part * swapper->nodes + cut_ties(state, v)[i].node] +=
                cut_ties(state, v)[i].bytes;
    }
    for (int part = 0; part < swapper->nodes; part++)
        swapper->host[part] = part;
    for (bool improved = true; improved;) {
        improved = false;
        for (int a = 0; a < swapper->nodes; a++)
            for (int b = 0; b < a; b++)
                improved |= swap_if_better(swapper, a, b);
    }
    for (int v = 0; v < state->level->count; v++)
        state->placement[v] = swapper->host[state->placement[v]];
    cut_state_reset(state);
}

bool cut_swap_nodes(cut_state *state)
{
    swapper swapper = {.state = state, .nodes = state->problem->nodes};
    if (!state->problem->cost || swapper.nodes > MOST_NODES)
        return true;
    mapper_pool *pool = mapper_pool_new();
    MAPPER_ARRAY(pool, swapper.traffic, swapper.nodes * swapper.nodes);
    MAPPER_ARRAY(pool, swapper.host, swapper.nodes);
    bool ready = MAPPER_ARRAY(pool, swapper.pinned, swapper.nodes);
    if (ready)
        swap_all(&swapper);
    mapper_pool_free(pool);
    return ready;
}
