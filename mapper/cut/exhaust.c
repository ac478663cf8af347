#include "mapper/branch.h"
#include "mapper/cut/moves.h"

#include <math.h>
#include <stdlib.h>

typedef struct loads {
    const cut_problem *problem;
    double *load;
} loads;

static double account(void *context, const int *placement, int vertex, int sign, double cost)
{
    const loads *loads = context;
    const mapper_level *level = &loads->problem->tasks;
    int node = placement[vertex];
    loads->load[node] += sign * level->weight[vertex];
    if (sign < 0 || loads->load[node] > loads->problem->capacity[node])
        return INFINITY;
    for (int arc = level->first[vertex]; arc < level->first[vertex + 1]; arc++)
        if (placement[level->to[arc]] != MAPPER_ANYWHERE)
            cost +=
                level->bytes[arc] * cut_link_cost(loads->problem, node, placement[level->to[arc]]);
    return cost;
}

bool cut_exhaust(const cut_problem *problem, int64_t steps, int *placement, mapper_score *score)
{
    if (problem->tasks.count > MAPPER_BRANCH_TASKS)
        return true;
    loads loads = {problem, calloc((size_t)problem->nodes, sizeof(double))};
    if (!loads.load)
        return false;
    double cost = score->first > 0 ? INFINITY : score->second;
    mapper_branch(&(mapper_branching){&problem->tasks, problem->nodes, account, &loads, steps},
                  placement, &cost);
    if (isfinite(cost))
        *score = (mapper_score){0, cost};
    free(loads.load);
    return true;
}
