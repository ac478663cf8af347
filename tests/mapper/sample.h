/* Seeded random problems that use the whole model, and their answers by plain arithmetic. */
#ifndef TESTS_MAPPER_SAMPLE_H
#define TESTS_MAPPER_SAMPLE_H

#include "mapper/map.h"

enum { SAMPLE_TASKS = 300, SAMPLE_NODES = 20 };

typedef struct sample {
    mapper_graph graph;
    mapper_platform platform;
    uint64_t random;
    mapper_task tasks[SAMPLE_TASKS];
    mapper_stream streams[3 * SAMPLE_TASKS];
    mapper_timing timings[SAMPLE_TASKS];
    mapper_node nodes[SAMPLE_NODES];
    double bandwidth[SAMPLE_NODES * SAMPLE_NODES], cost[SAMPLE_NODES * SAMPLE_NODES];
} sample;

void sample_make(sample *sample, uint64_t seed, int tasks, int nodes);
/* The same with every link present and every core working, so that any placement has a score. */
void sample_make_linked(sample *sample, uint64_t seed, int tasks, int nodes);
int sample_below(sample *sample, int limit);

/* Any placement in which the pins hold. */
void sample_place(sample *sample, int *placement);
void assert_pins_hold(const sample *sample, const int *placement);

/* The period or the cut. It is INFINITY for a placement that does not work. */
double sample_objective(const sample *sample, const mapper_options *options, const int *placement);

/* The least of those over all placements. */
double sample_optimum(const sample *sample, const mapper_options *options);

#define assert_close(a, b) assert_true((a) == (b) || fabs((a) - (b)) <= 1e-9 * fabs(b))

#endif
