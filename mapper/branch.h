/* Branch and bound, for either objective. It settles problems of a dozen tasks or so, where a local
 * search may miss a best placement that lies far from all other good ones. */
#ifndef MAPPER_BRANCH_H
#define MAPPER_BRANCH_H

#include "mapper/level.h"

#include <stdint.h>

enum { MAPPER_BRANCH_TASKS = 24 };

typedef struct mapper_branching {
    const mapper_level *level; /* of at most MAPPER_BRANCH_TASKS vertices */
    int nodes;
    /* Adds `vertex`, which the placement already has on its node, to the loads; or takes it away
     * if `sign` is -1. Vertices yet to come are MAPPER_ANYWHERE. After adding, returns the
     * objective so far, given that it was `before`. That never falls. */
    double (*account)(void *loads, const int *placement, int vertex, int sign, double before);
    void *loads;
    int64_t steps; /* left to take */
} mapper_branching;

/* Looks for placements with an objective below `*best`, starting near the one given, and
 * writes each that it finds. */
void mapper_branch(mapper_branching *branching, int *placement, double *best);

#endif
