/* A mapping problem as plain arrays: a weighted graph of tasks, and a platform of nodes.
 *
 * Anyone may fill these in. The mapper only reads them, and expects indices in range and weights
 * that are finite and not negative. A placement is an array with the node of each task. */
#ifndef MAPPER_MODEL_H
#define MAPPER_MODEL_H

#include <stdbool.h>
#include <stddef.h>
#include <weir/status.h>

enum {
    MAPPER_ANYWHERE = -1,
    MAPPER_MOST_TASKS = 1 << 28,
    MAPPER_MOST_STREAMS = (1 << 30) - 1,
    MAPPER_MOST_CONSTRAINTS = 64,
    MAPPER_MOST_NODES = 2048,   /* of a platform with links */
    MAPPER_MOST_PARTS = 1 << 20 /* of one without */
};

/* Keeps every sum, product and quotient of weights far from overflow. */
#define MAPPER_MOST_WEIGHT 1e30

/* Weights are per external input record. */
typedef struct mapper_task {
    const char *name;
    double seconds; /* on a node of speed 1 */
    double demand;
    double state_bytes;
    int pin; /* a node or MAPPER_ANYWHERE; mind that 0 is a node */
} mapper_task;

/* Streams may repeat, and may lead from a task to itself. */
typedef struct mapper_stream {
    int from, to;
    double bytes;
} mapper_stream;

/* A task's time on one node, in place of seconds / speed. At most one for each such pair. */
typedef struct mapper_timing {
    int task, node;
    double seconds;
} mapper_timing;

typedef struct mapper_graph {
    int task_count, stream_count, timing_count;
    mapper_task *tasks;
    mapper_stream *streams;
    mapper_timing *timings;
    struct mapper_pool *pool; /* owns the arrays and names, if a reader made them */
    /* Where tasks have several weights, which equal parts must all share evenly: how many, and a
     * row for each task that starts with its demand. Otherwise 0 and NULL. */
    int constraint_count;
    double *constraints;
} mapper_graph;

typedef struct mapper_node {
    const char *name;
    double cores, reserved;
    double speed;    /* above 0 */
    double capacity; /* may be INFINITY */
    double nic;      /* bytes a second, in and out together; 0 for no cap */
    double send_seconds_per_byte, receive_seconds_per_byte;
} mapper_node;

/* The matrices are symmetric, with [a * node_count + b] for nodes a and b. Their diagonals are not
 * read. */
typedef struct mapper_platform {
    int node_count;
    mapper_node *nodes;
    double *bandwidth; /* 0 where two nodes cannot talk. The cut objective accepts NULL: all can */
    double *cost;      /* NULL when all are 1 */
    struct mapper_pool *pool;
    double *latency; /* seconds one way; NULL when all are 0 */
    bool duplex;     /* each direction of a link has the whole bandwidth; otherwise they share it */
} mapper_platform;

/* These free the pool, if there is one, and leave zeros. */
void mapper_graph_free(mapper_graph *graph);
void mapper_platform_free(mapper_platform *platform);

/* Nodes n0, n1... with one core of speed 1 and no caps. With `linked` the matrices are there too,
 * with bandwidths and latencies of 0, and costs of 1. */
int mapper_platform_create(mapper_platform *platform, int node_count, bool linked,
                           weir_error *error);

static inline double mapper_working_cores(const mapper_node *node)
{
    return node->cores > node->reserved ? node->cores - node->reserved : 0;
}

static inline double mapper_bandwidth(const mapper_platform *platform, int a, int b)
{
    return platform->bandwidth ? platform->bandwidth[a * platform->node_count + b] : 0;
}

static inline double mapper_latency(const mapper_platform *platform, int a, int b)
{
    return platform->latency ? platform->latency[a * platform->node_count + b] : 0;
}

static inline double mapper_link_cost(const mapper_platform *platform, int a, int b)
{
    return platform->cost ? platform->cost[a * platform->node_count + b] : 1;
}

#endif
