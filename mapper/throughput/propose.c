#include "mapper/throughput/propose.h"

#include <limits.h>

enum {
    MOST_STRANGERS = 16, /* nodes to try that the group has no traffic with */
    MOST_FRONTIER = 64,
    HUB_DEGREE = 64
};

typedef struct offer {
    double cost;
    int target, size;
} offer;

bool throughput_proposer_init(throughput_proposer *proposer, mapper_pool *pool,
                              const throughput_board *board, mapper_run *run)
{
    *proposer = (throughput_proposer){.board = board, .run = run, .most_away = INT_MAX};
    MAPPER_ARRAY(pool, proposer->frontier, MOST_FRONTIER);
    MAPPER_ARRAY(pool, proposer->pull, board->level->count);
    MAPPER_ARRAY(pool, proposer->inertia, board->problem->nodes);
    MAPPER_ARRAY(pool, proposer->natives, board->problem->nodes);
    return throughput_group_init(&proposer->group, pool, board->problem, board->level,
                                 board->placement);
}

/* A hub takes long to price and seldom gains by moving, so it is tried less often. */
static bool is_worth_trying(throughput_proposer *proposer, int vertex)
{
    const mapper_level *level = proposer->board->level;
    int degree = mapper_degree(level, vertex);
    return level->pin[vertex] == MAPPER_ANYWHERE &&
           (degree <= HUB_DEGREE || mapper_random_below(proposer->run, degree) < HUB_DEGREE / 4);
}

static void note_home(throughput_proposer *proposer, int vertex)
{
    const mapper_level *level = proposer->board->level;
    if (level->home && level->home[vertex] != MAPPER_ANYWHERE) {
        proposer->inertia[level->home[vertex]] += level->inertia[vertex];
        proposer->natives[level->home[vertex]]++;
    }
}

static void clear_growth(throughput_proposer *proposer)
{
    const int *home = proposer->board->level->home;
    for (int i = 0; home && i < proposer->group.size; i++) {
        int node = home[proposer->group.members[i]];
        if (node != MAPPER_ANYWHERE)
            proposer->inertia[node] = proposer->natives[node] = 0;
    }
    while (proposer->frontier_size)
        proposer->pull[proposer->frontier[--proposer->frontier_size]] = 0;
}

/* Adds the neighbours of the newest member to the frontier, and takes the most attached off it. */
static int next_member(throughput_proposer *proposer, int newest)
{
    const mapper_level *level = proposer->board->level;
    const throughput_group *group = &proposer->group;
    int *frontier = proposer->frontier;
    for (int arc = level->first[newest]; arc < level->first[newest + 1]; arc++) {
        int other = level->to[arc];
        if (group->placement[other] != group->node || group->inside[other])
            continue;
        if (proposer->pull[other] == 0) {
            if (proposer->frontier_size == MOST_FRONTIER || !is_worth_trying(proposer, other))
                continue;
            frontier[proposer->frontier_size++] = other;
        }
        proposer->pull[other] += level->bytes[arc];
    }
    if (proposer->frontier_size == 0)
        return -1;
    int best = 0;
    for (int i = 1; i < proposer->frontier_size; i++)
        if (proposer->pull[frontier[i]] > proposer->pull[frontier[best]])
            best = i;
    proposer->work += proposer->frontier_size / 2;
    int vertex = frontier[best];
    frontier[best] = frontier[--proposer->frontier_size];
    proposer->pull[vertex] = 0;
    return vertex;
}

static inline void try_target(throughput_proposer *proposer, int target, double leaving,
                              offer *best)
{
    const throughput_board *board = proposer->board;
    const throughput_group *group = &proposer->group;
    double cost = leaving - group->bytes[target] - proposer->move_cost * proposer->inertia[target];
    cost += throughput_fine_to_arrive(board, group, target, best->cost - cost);
    if (cost < best->cost && throughput_group_task_period(group, target) <= board->target &&
        proposer->natives[group->node] - proposer->natives[target] <=
            proposer->most_away - board->away)
        *best = (offer){cost, target, group->size};
}

static void try_targets(throughput_proposer *proposer, int first_stranger, offer *best)
{
    const throughput_group *group = &proposer->group;
    const mapper_level *level = group->level;
    int nodes = group->problem->nodes, source = group->node;
    double leaving = throughput_fine_to_leave(proposer->board, group) + group->bytes[source] +
                     proposer->move_cost * proposer->inertia[source];
    for (int i = 0; i < group->spread; i++)
        try_target(proposer, group->partners[i], leaving, best);
    proposer->work += group->spread * (3 + group->spread / 4);
    int home = level->home ? level->home[group->members[0]] : MAPPER_ANYWHERE;
    if (home != MAPPER_ANYWHERE && home != source)
        try_target(proposer, home, leaving, best);
    /* Arriving among strangers can only add to the cost. */
    int left = nodes < MOST_STRANGERS ? nodes : MOST_STRANGERS;
    for (int node = first_stranger; left-- && leaving < best->cost;
         node = node + 1 < nodes ? node + 1 : 0) {
        if (node != source && group->bytes[node] == 0)
            try_target(proposer, node, leaving, best);
        proposer->work += 2;
    }
}

int throughput_propose(throughput_proposer *proposer, int vertex, int most, double *cost)
{
    throughput_group *group = &proposer->group;
    if (!is_worth_trying(proposer, vertex))
        return -1;
    int first_stranger = mapper_random_below(proposer->run, group->problem->nodes);
    offer best = {*cost, -1, 0};
    throughput_group_start(group, vertex);
    for (;;) {
        proposer->work += 6 + 2 * mapper_degree(group->level, vertex);
        note_home(proposer, vertex);
        try_targets(proposer, first_stranger, &best);
        if (group->size == most || (vertex = next_member(proposer, vertex)) < 0)
            break;
        throughput_group_add(group, vertex);
    }
    clear_growth(proposer);
    if (best.target >= 0 && best.size < group->size) {
        throughput_group_start(group, group->members[0]);
        while (group->size < best.size)
            throughput_group_add(group, group->members[group->size]);
    }
    *cost = best.cost;
    return best.target;
}
