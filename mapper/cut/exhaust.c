#include "mapper/branch.h"
#include "mapper/cut/moves.h"

#include <math.h>
#include <stdlib.h>

typedef struct loads {
    const cut_problem *problem;
    double *load; /* a row for each node: its weight, and then its constraints */
    double spare; /* weight that is neither placed nor needed to bring nodes up to the least */
} loads;

/* Returns whether the limits can still be met. */
static bool add_load(loads *loads, int node, int vertex, int sign)
{
    const cut_problem *problem = loads->problem;
    const mapper_level *level = &problem->tasks;
    double *load = loads->load + (size_t)node * (1 + level->constraint_count);
    loads->spare += mapper_max(*load, problem->least);
    *load += sign * level->weight[vertex];
    loads->spare -= mapper_max(*load, problem->least);
    bool fits = *load <= problem->capacity[node] && loads->spare >= -1e-9 * problem->total_weight;
    for (int i = 0; i < level->constraint_count; i++) {
        load[1 + i] += sign * mapper_constraints(level, vertex)[i];
        fits &= load[1 + i] <= problem->constraint_capacity[i];
    }
    return fits;
}

static double account(void *context, const int *placement, int vertex, int sign, double cost)
{
    loads *loads = context;
    const mapper_level *level = &loads->problem->tasks;
    int node = placement[vertex];
    if (!add_load(loads, node, vertex, sign) || sign < 0)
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
    size_t count = (size_t)problem->nodes * (1 + problem->tasks.constraint_count);
    loads loads = {problem, calloc(count, sizeof(double)),
                   problem->total_weight - problem->nodes * problem->least};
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
