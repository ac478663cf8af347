/* Putting a graph's tasks in an order in which all streams but those that close a cycle lead on. */
#include "tools/simulation/agenda.h"
#include "tools/simulation/program/workload.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The next task is the first in the file that waits for no other, or failing that the first. */
static int *find_positions(const mapper_graph *graph)
{
    int *position = sim_allocate(graph->task_count, sizeof *position);
    int *awaited = sim_allocate(graph->task_count, sizeof *awaited);
    const mapper_stream *streams = graph->streams;
    memset(position, -1, graph->task_count * sizeof *position);
    for (int i = 0; i < graph->stream_count; i++)
        awaited[streams[i].to] += streams[i].from != streams[i].to;
    for (int placed = 0; placed < graph->task_count; placed++) {
        int next = -1;
        for (int task = 0; task < graph->task_count && (next < 0 || awaited[next]); task++)
            if (position[task] < 0 && (next < 0 || !awaited[task]))
                next = task;
        position[next] = placed;
        for (int i = 0; i < graph->stream_count; i++)
            awaited[streams[i].to] -= streams[i].from == next && streams[i].to != next;
    }
    free(awaited);
    return position;
}

/* Streams between the same two tasks become one. */
static void add_outputs(struct workload *workload, const int *position, int from, double *bytes)
{
    const mapper_graph *graph = &workload->graph;
    struct graph_task *task = &workload->tasks[from];
    size_t count = 0;
    for (int to = 0; to < graph->task_count; to++)
        bytes[to] = -1;
    for (int i = 0; i < graph->stream_count; i++) {
        if (position[graph->streams[i].from] != from)
            continue;
        double *sum = &bytes[position[graph->streams[i].to]];
        count += *sum < 0;
        *sum = (*sum < 0 ? 0 : *sum) + graph->streams[i].bytes;
    }
    task->outputs = sim_allocate(count, sizeof *task->outputs);
    for (int to = 0; to < graph->task_count; to++) {
        if (bytes[to] < 0)
            continue;
        /* The binding tag counts too. */
        weir_field *data = weir_field_new(NULL, (size_t)fmax(bytes[to] + 0.5 - sizeof(int64_t), 0));
        if (!data)
            sim_out_of_memory();
        memset(weir_data(data), 0, weir_size(data));
        task->outputs[task->output_count++] = (struct graph_output){to, to <= from, data};
        struct graph_task *next = &workload->tasks[to];
        next->is_looped_to |= to <= from;
        next->input_count += to > from;
        if (to > from && next->depth <= task->depth)
            next->depth = task->depth + 1;
    }
}

void graph_lay_out(struct workload *workload, int node_count)
{
    const mapper_graph *graph = &workload->graph;
    int *position = find_positions(graph);
    double *bytes = sim_allocate(graph->task_count, sizeof *bytes);
    struct graph_task *tasks = workload->tasks = sim_allocate(graph->task_count, sizeof *tasks);
    for (int i = 0; i < graph->task_count; i++)
        tasks[position[i]] = (struct graph_task){.given = &graph->tasks[i], .factor = 1};
    for (int i = 0; i < graph->task_count; i++) {
        tasks[i].is_root = !tasks[i].input_count;
        tasks[i].input_count += tasks[i].is_root;
        add_outputs(workload, position, i, bytes);
    }
    for (int i = 0; i < graph->timing_count; i++) {
        struct graph_task *task = &tasks[position[graph->timings[i].task]];
        if (!task->timings)
            task->timings = sim_allocate(node_count, sizeof *task->timings);
        task->timings[graph->timings[i].node] = &graph->timings[i];
    }
    free(bytes);
    free(position);
}
