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

/* Gives every node room for 1 + `imbalance` times an equal share of the demand. With demands that
 * are whole numbers, it is never less than that share rounded up. */
void mapper_share_capacity(mapper_platform *platform, const mapper_graph *graph, double imbalance);

/* Fails, saying what does not fit, if a simple argument shows that no placement can. */
int mapper_check_room(const mapper_graph *graph, const mapper_platform *platform,
                      weir_error *error);

/* Fails, saying what does not fit, if this placement overloads a node or uses a missing link. */
int mapper_check_fit(const mapper_graph *graph, const mapper_platform *platform,
                     const int *placement, weir_error *error);

#endif
