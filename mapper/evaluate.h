/* What a placement achieves under the throughput model (Nguyen and Kirner, section 4.2, with one
 * core for a task, NIC caps, duplex links and the cost of sending and receiving). Computed from
 * scratch, sharing nothing with the searches. */
#ifndef MAPPER_EVALUATE_H
#define MAPPER_EVALUATE_H

#include "mapper/model.h"

typedef enum mapper_bottleneck_kind {
    MAPPER_NO_BOTTLENECK, /* nothing takes any time */
    MAPPER_TASK_BOTTLENECK,
    MAPPER_NODE_BOTTLENECK,
    MAPPER_LINK_BOTTLENECK,
    MAPPER_NIC_BOTTLENECK
} mapper_bottleneck_kind;

typedef struct mapper_bottleneck {
    mapper_bottleneck_kind kind;
    int which, other; /* the task or node; a link's second node */
    char words[256];  /* "task fft", "node n0", "link n0-n1", "nic n0" or "none" */
} mapper_bottleneck;

/* Loads are per input record. Each `busy` is the share that is used at the throughput. */
typedef struct mapper_node_load {
    int tasks;
    double task_seconds, busy;
    double send_seconds; /* for sending and receiving */
    double nic_bytes, nic_busy;
} mapper_node_load;

typedef struct mapper_link_load {
    int a, b;     /* a < b */
    double bytes; /* in both directions together, or on a duplex link in the busier one */
    double busy;
} mapper_link_load;

typedef struct mapper_evaluation {
    double throughput; /* inputs a second; may be 0 or INFINITY */
    double bound;      /* no placement does better */
    double traffic;    /* bytes between nodes */
    mapper_bottleneck bottleneck;
    mapper_node_load *nodes;
    mapper_link_load *links; /* those with traffic, busiest first */
    int link_count;
    struct mapper_pool *pool;
} mapper_evaluation;

/* Every task must be on a node. The result needs freeing only after success. */
int mapper_evaluate(const mapper_graph *graph, const mapper_platform *platform, bool paper_model,
                    const int *placement, mapper_evaluation *evaluation, weir_error *error);
void mapper_evaluation_free(mapper_evaluation *evaluation);

#endif
