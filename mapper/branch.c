#include "mapper/branch.h"

#include <math.h>
#include <string.h>

typedef struct tree {
    mapper_branching *branching;
    int order[MAPPER_BRANCH_TASKS], partial[MAPPER_BRANCH_TASKS];
    int *placement;
    double best;
} tree;

/* Pinned vertices, then those that weigh most or talk most to earlier ones. They fail soonest. */
static void choose_order(const mapper_level *level, int *order)
{
    double urgency[MAPPER_BRANCH_TASKS] = {0};
    double weight = mapper_level_total_weight(level), bytes = mapper_level_total_bytes(level);
    for (int v = 0; v < level->count; v++)
        urgency[v] = level->pin[v] != MAPPER_ANYWHERE ? 3 : level->weight[v] / (weight + 1e-100);
    for (int i = 0; i < level->count; i++) {
        int next = 0;
        for (int v = 1; v < level->count; v++)
            if (urgency[v] > urgency[next])
                next = v;
        order[i] = next;
        urgency[next] = -INFINITY;
        for (int arc = level->first[next]; arc < level->first[next + 1]; arc++)
            urgency[level->to[arc]] += level->bytes[arc] / bytes;
    }
}

static void descend(tree *tree, int depth, double objective)
{
    mapper_branching *branching = tree->branching;
    const mapper_level *level = branching->level;
    if (depth == level->count) {
        tree->best = objective;
        memcpy(tree->placement, tree->partial, depth * sizeof(int));
        return;
    }
    int vertex = tree->order[depth], known = tree->placement[vertex];
    int choices = level->pin[vertex] == MAPPER_ANYWHERE ? branching->nodes : 1;
    for (int i = 0; i < choices && branching->steps-- > 0; i++) {
        tree->partial[vertex] = (known + i) % branching->nodes;
        double after = branching->account(branching->loads, tree->partial, vertex, 1, objective);
        if (after < tree->best * (1 - 1e-9))
            descend(tree, depth + 1, after);
        branching->account(branching->loads, tree->partial, vertex, -1, objective);
    }
    tree->partial[vertex] = MAPPER_ANYWHERE;
}

void mapper_branch(mapper_branching *branching, int *placement, double *best)
{
    tree tree = {.branching = branching, .placement = placement, .best = *best};
    choose_order(branching->level, tree.order);
    for (int v = 0; v < MAPPER_BRANCH_TASKS; v++)
        tree.partial[v] = MAPPER_ANYWHERE;
    descend(&tree, 0, 0);
    *best = tree.best;
}
