/* A simulated machine's cores. The threads that want one share them equally, with each other and
 * with any rivals. */
#ifndef TOOLS_SIMULATION_NODE_H
#define TOOLS_SIMULATION_NODE_H

#include "tools/simulation/agenda.h"

/* CPU time that a thread is waiting to be given. */
struct sim_job {
    void (*done)(struct sim_job *job);
    double left;
    struct sim_job *next;
};

struct sim_node {
    int rank;
    double cores;
    double speed, drift;  /* work takes its time divided by their product */
    int64_t clock_offset; /* of its monotonic clock */
    bool dead;

    /* The rest is this module's. */
    int rivals, job_count;
    struct sim_job *jobs;
    int64_t updated;
    double idle;
    struct sim_event next_done;
};

/* A dead node never completes a job. */
void sim_node_add_job(struct sim_node *node, struct sim_job *job);
void sim_node_kill(struct sim_node *node);

/* Rivals are threads of other programs that always want a core. */
void sim_node_set_rivals(struct sim_node *node, int rivals);

/* The part of a core that one more thread would get. */
double sim_node_share(const struct sim_node *node);

/* Nanoseconds so far, summed over the cores. */
int64_t sim_node_idle_time(struct sim_node *node);

#endif
