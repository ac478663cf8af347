/* The cut objective (Verbelen et al., section 3): the least traffic, weighted by the cost of its
 * links, with no node above its capacity. */
#ifndef MAPPER_CUT_PROBLEM_H
#define MAPPER_CUT_PROBLEM_H

#include "mapper/level.h"
#include "mapper/run.h"

typedef struct cut_problem {
    mapper_level tasks; /* weighed by demand */
    int nodes;
    double *capacity; /* finite, with a little room for rounding */
    int *by_capacity; /* the nodes, largest first */
    /* NULL when all links cost the same. The diagonal is 0. A missing link costs so much that using
     * it at all is worse than anything else. */
    double *cost;
    double total_weight, total_capacity;
    const int *from; /* a placement to refine, or NULL */
    bool afresh;     /* `auto` makes placements of its own as well */

    /* Further limits, for equal parts. */
    double least;                /* weight on each node */
    double *constraint_capacity; /* on each node, for each of the level's constraints */
    double *constraint_scale;    /* turns each of them into the unit of the weight */
} cut_problem;

bool cut_problem_init(cut_problem *problem, mapper_pool *pool, const mapper_graph *graph,
                      const mapper_platform *platform);

/* Rounds the weights down as a level rounds its bytes, so that loads are exact, and sums them. */
void cut_round_weights(cut_problem *problem);

static inline double cut_link_cost(const cut_problem *problem, int a, int b)
{
    return problem->cost ? problem->cost[a * problem->nodes + b] : a != b;
}

/* Gives WEIR_USAGE for an algorithm of the other objective. */
int cut_check_algorithm(const mapper_options *options, weir_error *error);

/* Finds the best placement that it can, even one that breaks the limits. */
bool cut_search(const cut_problem *problem, const mapper_options *options, int *placement);

/* The searches; each is a mapper_search on a cut_problem. A score is the total weight beyond the
 * limits, and then the cost. */
bool cut_auto(const void *problem, mapper_run *run);
bool cut_published(const void *problem, mapper_run *run); /* MLKL, SA or KLSA */

#endif
