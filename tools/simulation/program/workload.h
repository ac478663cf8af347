/* What a simulated cluster runs: weir-synth's stages, or the tasks of a graph. */
#ifndef TOOLS_SIMULATION_PROGRAM_WORKLOAD_H
#define TOOLS_SIMULATION_PROGRAM_WORKLOAD_H

#include "apps/synth/net.h"
#include "mapper/model.h"

struct workload {
    supply input;
    size_t task_count;
    stage *stages; /* NULL for a graph */
    mapper_graph graph;
    struct graph_task *tasks; /* in the order of the net */
};

/* Reads a graph, and lays it out. Exits if that fails. */
void workload_read_graph(struct workload *workload, const command *line, const char *path,
                         const mapper_platform *platform);
void workload_free(struct workload *workload);

/* A net for one rank. It borrows the workload. */
weir_net *workload_build(struct workload *workload);

/* Valid until the next call. */
const char *workload_task_name(const struct workload *workload, size_t task);

/* Multiplies what a task takes for a record from now on. */
void workload_scale(struct workload *workload, size_t task, double factor);

/* ---- graph_net.c */

/* Each stream carries one record for each input, so a task fires once it has had as many as it has
 * streams from earlier tasks. A stream that leads back carries its bytes, and causes nothing. */
struct graph_task {
    const mapper_task *given;
    double factor;
    const mapper_timing **timings; /* by node, or NULL */
    int depth, input_count, output_count;
    bool is_root, is_looped_to;
    struct graph_output {
        int to; /* in the order of the net */
        bool leads_back;
        weir_field *data;
    } * outputs;
};

void graph_lay_out(struct workload *workload, int node_count);
weir_net *graph_build(struct workload *workload);

#endif
