#include "mapper/cut/state.h"

#include <string.h>

bool cut_state_init(cut_state *state, mapper_pool *pool, const cut_problem *problem,
                    const mapper_level *level, int *placement)
{
    *state = (cut_state){.problem = problem, .level = level, .placement = placement};
    MAPPER_ARRAY(pool, state->vertices, level->count);
    MAPPER_ARRAY(pool, state->ties, mapper_arc_count(level));
    MAPPER_ARRAY(pool, state->border, level->count);
    MAPPER_ARRAY(pool, state->load, problem->nodes);
    MAPPER_ARRAY(pool, state->constraint_load, (size_t)problem->nodes * level->constraint_count);
    return !mapper_pool_failed(pool);
}

static inline void add_traffic(cut_state *state, int vertex, int node, double bytes)
{
    cut_vertex *entry = &state->vertices[vertex];
    if (node == state->placement[vertex]) {
        entry->inner += bytes;
        return;
    }
    cut_tie *ties = cut_ties(state, vertex);
    for (int i = 0; i < entry->tie_count; i++) {
        if (ties[i].node == node) {
            if ((ties[i].bytes += bytes) == 0)
                ties[i] = ties[--entry->tie_count];
            return;
        }
    }
    ties[entry->tie_count++] = (cut_tie){bytes, node};
}

static inline void update_border(cut_state *state, int vertex)
{
    cut_vertex *entry = &state->vertices[vertex];
    if (entry->tie_count && entry->slot < 0 && state->level->pin[vertex] == MAPPER_ANYWHERE) {
        entry->slot = state->border_size++;
        state->border[entry->slot] = vertex;
    } else if (!entry->tie_count && entry->slot >= 0) {
        int last = state->border[--state->border_size];
        state->border[entry->slot] = last;
        state->vertices[last].slot = entry->slot;
        entry->slot = -1;
    }
}

static void add_constraints(cut_state *state, int node, int vertex, int sign)
{
    int count = state->level->constraint_count;
    for (int i = 0; i < count; i++) {
        state->overloaded -= cut_constraint_excess(state, node, i, 0) > 0;
        state->constraint_load[(size_t)node * count + i] +=
            sign * mapper_constraints(state->level, vertex)[i];
        state->overloaded += cut_constraint_excess(state, node, i, 0) > 0;
    }
}

void cut_state_reset(cut_state *state)
{
    const mapper_level *level = state->level;
    memset(state->load, 0, state->problem->nodes * sizeof *state->load);
    memset(state->constraint_load, 0,
           (size_t)state->problem->nodes * level->constraint_count * sizeof(double));
    state->border_size = state->overloaded = 0;
    for (int v = 0; v < level->count; v++) {
        state->vertices[v] = (cut_vertex){.slot = -1};
        state->load[state->placement[v]] += level->weight[v];
        add_constraints(state, state->placement[v], v, 1);
        for (int arc = level->first[v]; arc < level->first[v + 1]; arc++)
            add_traffic(state, v, state->placement[level->to[arc]], level->bytes[arc]);
        update_border(state, v);
    }
    for (int node = 0; node < state->problem->nodes; node++)
        state->overloaded += cut_excess(state, node, 0) > 0;
    state->cost = cut_score(state).second;
    state->work += level->count + mapper_arc_count(level);
}

double cut_cost_on(const cut_state *state, int vertex, int node)
{
    const cut_vertex *entry = &state->vertices[vertex];
    const cut_tie *ties = cut_ties(state, vertex);
    double cost = entry->inner * cut_link_cost(state->problem, node, state->placement[vertex]);
    for (int i = 0; i < entry->tie_count; i++)
        cost += ties[i].bytes * cut_link_cost(state->problem, node, ties[i].node);
    return cost;
}

double cut_squared_excess(const cut_state *state, int node, int vertex, int sign)
{
    const mapper_level *level = state->level;
    double excess = cut_excess(state, node, sign * level->weight[vertex]), sum = excess * excess;
    for (int i = 0; i < level->constraint_count; i++) {
        excess = cut_constraint_excess(state, node, i, sign * mapper_constraints(level, vertex)[i]);
        sum += excess * excess;
    }
    return sum;
}

static inline void add_load(cut_state *state, int node, double weight)
{
    state->overloaded -= cut_excess(state, node, 0) > 0;
    state->load[node] += weight;
    state->overloaded += cut_excess(state, node, 0) > 0;
}

/* Its traffic with the target becomes inner, and what was inner becomes a tie. */
static void trade_ties(cut_state *state, int vertex, int target)
{
    cut_vertex *entry = &state->vertices[vertex];
    cut_tie *ties = cut_ties(state, vertex), left = {entry->inner, state->placement[vertex]};
    entry->inner = 0;
    for (int i = 0; i < entry->tie_count; i++) {
        if (ties[i].node == target) {
            entry->inner = ties[i].bytes;
            ties[i] = ties[--entry->tie_count];
            break;
        }
    }
    if (left.bytes > 0)
        ties[entry->tie_count++] = left;
}

void cut_move(cut_state *state, int vertex, int target)
{
    const mapper_level *level = state->level;
    int source = state->placement[vertex];
    int64_t ties = 0;
    double inner = state->vertices[vertex].inner;
    if (state->problem->cost)
        state->cost -= cut_gain(state, vertex, target);
    trade_ties(state, vertex, target);
    if (!state->problem->cost)
        state->cost -= state->vertices[vertex].inner - inner;
    state->placement[vertex] = target;
    update_border(state, vertex);
    add_load(state, source, -level->weight[vertex]);
    add_load(state, target, level->weight[vertex]);
    if (level->constraint_count) {
        add_constraints(state, source, vertex, -1);
        add_constraints(state, target, vertex, 1);
    }
    for (int arc = level->first[vertex]; arc < level->first[vertex + 1]; arc++) {
        add_traffic(state, level->to[arc], source, -level->bytes[arc]);
        add_traffic(state, level->to[arc], target, level->bytes[arc]);
        update_border(state, level->to[arc]);
        ties += state->vertices[level->to[arc]].tie_count;
    }
    state->work += 4 + 3 * mapper_degree(level, vertex) + ties / 2;
}

mapper_score cut_score(const cut_state *state)
{
    mapper_score score = {0, 0};
    for (int node = 0; node < state->problem->nodes; node++) {
        score.first += cut_excess(state, node, 0);
        for (int i = 0; i < state->level->constraint_count; i++)
            score.first += cut_constraint_excess(state, node, i, 0);
    }
    for (int v = 0; v < state->level->count; v++)
        if (state->vertices[v].tie_count)
            score.second += cut_cost_on(state, v, state->placement[v]) / 2;
    return score;
}
