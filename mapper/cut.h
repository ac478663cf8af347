/* What a placement achieves under the cut objective, and the classic case of equal parts. */
#ifndef MAPPER_CUT_H
#define MAPPER_CUT_H

#include "mapper/model.h"

typedef struct mapper_cut {
    double cost;    /* bytes between nodes, each times the cost of its link */
    double traffic; /* the same without the costs */
} mapper_cut;

mapper_cut mapper_measure_cut(const mapper_graph *graph, const mapper_platform *platform,
                              const int *placement);

/* Adds each task's demand to the entry for its node. */
void mapper_add_demands(const mapper_graph *graph, const int *placement, double *demands);

/* 1 + `imbalance` times an equal share of `total`. If all weights are multiples of `unit`, which is
 * otherwise 0, so is the result, and it is never less than the share rounded up. */
double mapper_part_capacity(double total, int parts, double unit, double imbalance);

/* Gives every node that much room for the graph's demand, with a unit of 1 for whole demands. */
void mapper_share_capacity(mapper_platform *platform, const mapper_graph *graph, double imbalance);

/* Fails, saying what does not fit, if a simple argument shows that no placement can. */
int mapper_check_room(const mapper_graph *graph, const mapper_platform *platform,
                      weir_error *error);

/* Fails, saying what does not fit, if this placement overloads a node or uses a missing link. */
int mapper_check_fit(const mapper_graph *graph, const mapper_platform *platform,
                     const int *placement, weir_error *error);

#endif
