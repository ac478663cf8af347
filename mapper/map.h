/* Finding a placement. Pure and seeded: unless `seconds` is set, the same problem and
 * options give the same placement on any machine load and any number of cores. */
#ifndef MAPPER_MAP_H
#define MAPPER_MAP_H

#include "mapper/model.h"

#include <stdint.h>

typedef enum mapper_objective { MAPPER_THROUGHPUT, MAPPER_CUT } mapper_objective;

typedef enum mapper_algorithm {
    MAPPER_AUTO,
    MAPPER_SA,
    MAPPER_CA,   /* throughput only */
    MAPPER_KLA,  /* throughput only */
    MAPPER_MLKL, /* cut only */
    MAPPER_KLSA  /* cut only */
} mapper_algorithm;

/* About how many steps of a search a core takes in a second. */
#define MAPPER_STEPS_IN_A_SECOND 1e8

/* Zero means the default everywhere. */
typedef struct mapper_options {
    mapper_objective objective;
    mapper_algorithm algorithm;
    /* No limit of one core for a task, no NIC caps, no cost of sending or receiving, and no duplex
     * links. */
    bool paper_model;
    bool quick; /* for the cut with `auto`: one light pass */
    uint64_t seed;
    int runs;       /* independent searches, spread over cores; default 1 */
    double seconds; /* keep looking for a better placement for this long */
    /* Stop a run after about this many steps, even if more are planned, with the best placement so
     * far. What it takes to get a valid one at all, a few looks at the whole problem, comes on top.
     * If `steps_taken` is not NULL, those of all runs are added to it. Neither serves `auto` for
     * the cut. Without `seconds`, the other algorithms read no clock. */
    int64_t step_limit, *steps_taken;
    /* A placement to refine, moving few tasks and little state. It may break pins, and may have
     * MAPPER_ANYWHERE for new tasks. It may be the array that takes the result. */
    const int *from;
    /* The share of throughput that `auto` may give up for fewer moves and less traffic. If `from`
     * is that close to the best found, it is the result. Default: 0.01 with `from`, else none. */
    double tolerance;
} mapper_options;

/* Pins always hold, and so do capacities for the cut objective, which fails if they cannot. A
 * placement without any throughput is no failure: mapper_evaluate says what is wrong with it. */
int mapper_map(const mapper_graph *graph, const mapper_platform *platform,
               const mapper_options *options, int *placement, weir_error *error);

#endif
