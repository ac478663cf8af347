/* Running a function as every rank of a simulated cluster. A program may run many simulations, one
 * after another. docs/simulation.md says what is modelled. */
#ifndef TOOLS_SIMULATION_CLUSTER_H
#define TOOLS_SIMULATION_CLUSTER_H

#include "tools/simulation/network.h"
#include "tools/simulation/thread.h"

struct sim_settings {
    const mapper_platform *platform; /* with a rank on each node */
    uint64_t seed;
    double noise;       /* in the cost of each record, and in each node's speed over time */
    int64_t jitter;     /* the longest that a thread or a block is held up at random */
    int64_t time_limit; /* in virtual nanoseconds */
};

/* It must close the transport, or give it to a run. */
typedef void sim_rank_function(int rank, struct transport *transport, void *context);

/* Returns when the function has on every node that is still alive. Fails if the platform cannot be
 * simulated or the time runs out. If the program crashes meanwhile, it prints the seed. */
int sim_run(const struct sim_settings *settings, sim_rank_function *function, void *context,
            weir_error *error);

/* During a simulation. */
struct sim_node *sim_node_of(int rank);

/* Its threads never run again, and what they hold is never freed. The other ranks are not told. */
void sim_kill(int rank);

#endif
