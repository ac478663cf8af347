#include "tools/simulation/program/workload.h"

#include "mapper/files.h"

#include <stdio.h>
#include <stdlib.h>

enum { MOST_TASKS = 4000, MOST_BYTES = 1 << 30 };

static void warn(const char *message, void *line)
{
    fprintf(stderr, "%s: warning: %s\n", ((const command *)line)->name, message);
}

void workload_read_graph(struct workload *workload, const command *line, const char *path,
                         const mapper_platform *platform)
{
    mapper_graph *graph = &workload->graph;
    weir_error error;
    if (mapper_graph_read(&(mapper_source){path, warn, (void *)line}, platform, graph, &error))
        command_failed(line, "%s", error.message);
    if (graph->task_count < 1 || graph->task_count > MOST_TASKS)
        command_failed(line, "%s: a simulated graph has from 1 to %d tasks", path, MOST_TASKS);
    for (const mapper_task *task = graph->tasks; task < graph->tasks + graph->task_count; task++)
        if (task->seconds > 3600 || task->state_bytes > MOST_BYTES)
            command_failed(line,
                           "%s: task \"%s\" is past the limit of an hour, or of 1 GiB of state",
                           path, task->name);
    for (int i = 0; i < graph->stream_count; i++)
        if (graph->streams[i].bytes > MOST_BYTES)
            command_failed(line, "%s: a stream from \"%s\" is past the limit of 1 GiB", path,
                           graph->tasks[graph->streams[i].from].name);
    workload->task_count = graph->task_count;
    graph_lay_out(workload, platform->node_count);
}

void workload_free(struct workload *workload)
{
    for (size_t i = 0; workload->tasks && i < workload->task_count; i++) {
        struct graph_task *task = &workload->tasks[i];
        for (int output = 0; output < task->output_count; output++)
            weir_field_release(task->outputs[output].data);
        free(task->outputs);
        free((void *)task->timings);
    }
    free(workload->tasks);
    free(workload->stages);
    mapper_graph_free(&workload->graph);
}

weir_net *workload_build(struct workload *workload)
{
    return workload->stages
               ? build_synth_net(workload->stages, workload->task_count, &workload->input)
               : graph_build(workload);
}

const char *workload_task_name(const struct workload *workload, size_t task)
{
    static char name[32];
    snprintf(name, sizeof name, "stage%zu", task);
    return workload->stages ? name : workload->tasks[task].given->name;
}

void workload_scale(struct workload *workload, size_t task, double factor)
{
    if (!workload->stages) {
        workload->tasks[task].factor *= factor;
        return;
    }
    for (int shifted = 0; shifted < 2; shifted++) {
        stage_cost *cost = &workload->stages[task].cost[shifted];
        cost->nanoseconds = (int64_t)((double)cost->nanoseconds * factor);
    }
}
