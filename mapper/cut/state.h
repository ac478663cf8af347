/* A placement on one level, with what it takes to price any move at once. */
#ifndef MAPPER_CUT_STATE_H
#define MAPPER_CUT_STATE_H

#include "mapper/cut/problem.h"

/* A vertex's traffic with one other node. */
typedef struct cut_tie {
    double bytes;
    int node;
} cut_tie;

typedef struct cut_vertex {
    double inner; /* traffic within its node */
    int tie_count;
    int slot; /* in the border, if it has ties and no pin */
} cut_vertex;

typedef struct cut_state {
    const cut_problem *problem;
    const mapper_level *level;
    int *placement;
    cut_vertex *vertices;
    cut_tie *ties; /* those of v start at level->first[v] */
    int *border, border_size;
    double *load;
    double *constraint_load; /* a row for each node */
    int overloaded;          /* limits that are broken, a node's least weight among them */
    double cost;
    int64_t work; /* done so far; a unit is a few nanoseconds */
} cut_state;

/* The state works on `placement` in place, and needs a reset once that is filled. */
bool cut_state_init(cut_state *state, mapper_pool *pool, const cut_problem *problem,
                    const mapper_level *level, int *placement);
void cut_state_reset(cut_state *state);

/* Both are O(ties) with uniform costs. */
double cut_cost_on(const cut_state *state, int vertex, int node);
void cut_move(cut_state *state, int vertex, int target);

static inline cut_tie *cut_ties(const cut_state *state, int vertex)
{
    return state->ties + state->level->first[vertex];
}

/* By how much a move lowers the cost. */
static inline double cut_gain(const cut_state *state, int vertex, int target)
{
    return cut_cost_on(state, vertex, state->placement[vertex]) -
           cut_cost_on(state, vertex, target);
}

static inline double cut_room(const cut_state *state, int node)
{
    return state->problem->capacity[node] - state->load[node];
}

/* How far the node would be outside the limits of its weight, with this much more. */
static inline double cut_excess(const cut_state *state, int node, double more)
{
    double below = state->problem->least - (state->load[node] + more);
    return mapper_max(mapper_max(more - cut_room(state, node), below), 0);
}

/* The same for one constraint, in the unit of the weight. */
static inline double cut_constraint_excess(const cut_state *state, int node, int which, double more)
{
    double load = state->constraint_load[(size_t)node * state->level->constraint_count + which];
    return mapper_max(load + more - state->problem->constraint_capacity[which], 0) *
           state->problem->constraint_scale[which];
}

/* The sum of the squares of all the node's excesses: with the vertex added for a `sign` of 1, taken
 * away for -1, or as they are for 0. */
double cut_squared_excess(const cut_state *state, int node, int vertex, int sign);

/* From the loads and ties, free of the rounding that builds up in `cost`. */
mapper_score cut_score(const cut_state *state);

#endif
