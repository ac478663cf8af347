/* A net with a box for each task of a graph. A record for task 7 has the binding tag <#t7>. The
 * tasks of one depth are the branches of a choice, with a way round them for records that go
 * further, and the choices are in series. */
#include "tools/simulation/program/workload.h"
#include "tools/simulation/thread.h"

#include <stdio.h>
#include <stdlib.h>

static int fire(weir_call *call)
{
    const struct graph_task *task = weir_context(call);
    int *arrived = weir_state(call), status = WEIR_OK;
    if (weir_tag(call, 1))
        return WEIR_OK;
    const struct sim_node *node = sim_here();
    const mapper_timing *timing = task->timings ? task->timings[node->rank] : NULL;
    double seconds = timing ? timing->seconds * node->speed : task->given->seconds;
    sim_work(1e9 * seconds * task->factor / task->input_count);
    if (task->given->demand > 0)
        weir_demand(call, task->given->demand);
    if (++*arrived < task->input_count)
        return WEIR_OK;
    *arrived = 0;
    for (int i = 0; i < task->output_count && status == WEIR_OK; i++)
        status = weir_emit(call, i, (const weir_field *)task->outputs[i].data,
                           (int)task->outputs[i].leads_back);
    return status;
}

static int feed_roots(weir_call *call)
{
    const struct workload *workload = weir_context(call);
    int status = WEIR_OK, list = 0;
    for (size_t i = 0; i < workload->task_count && status == WEIR_OK; i++)
        if (workload->tasks[i].is_root)
            status = weir_emit(call, list++, weir_field_new(NULL, 0), 0);
    return status;
}

struct text {
    FILE *file;
    char *bytes;
    size_t size;
};

static void start_text(struct text *text)
{
    if (!(text->file = open_memstream(&text->bytes, &text->size)))
        sim_out_of_memory();
}

static char *end_text(struct text *text)
{
    if (fclose(text->file) != 0)
        sim_out_of_memory();
    return text->bytes;
}

/* A sink would be held on rank 0, so a task that may move has an output list even if it is unused.
 */
static weir_net *build_box(struct workload *workload, int index)
{
    struct graph_task *task = &workload->tasks[index];
    struct text signature;
    start_text(&signature);
    fprintf(signature.file, "(data, <#t%d>) ->", index);
    for (int i = 0; i < task->output_count; i++)
        fprintf(signature.file, "%s(data, <#t%d>)", i ? " | " : " ", task->outputs[i].to);
    if (!task->output_count && task->given->pin == MAPPER_ANYWHERE)
        fputs(" (<#unused>)", signature.file);
    weir_net *box = weir_box_with(.name = task->given->name, .signature = end_text(&signature),
                                  .call = fire, .context = task,
                                  .state_size = sizeof(int) + (size_t)task->given->state_bytes);
    free(signature.bytes);
    return task->given->pin == MAPPER_ANYWHERE ? box : weir_pin(box, task->given->pin);
}

static bool is_passed(const struct workload *workload, int depth)
{
    const struct graph_task *tasks = workload->tasks;
    for (const struct graph_task *task = tasks; task < tasks + workload->task_count; task++) {
        if (task->is_looped_to ||
            (task->depth < depth && !task->output_count && task->given->pin == MAPPER_ANYWHERE))
            return true;
        for (int i = 0; i < task->output_count; i++)
            if (task->depth < depth && tasks[task->outputs[i].to].depth > depth)
                return true;
    }
    return false;
}

/* NULL if no task has that depth. */
static weir_net *build_layer(struct workload *workload, int depth)
{
    weir_net *layer = NULL;
    for (size_t i = 0; i < workload->task_count; i++)
        if (workload->tasks[i].depth == depth)
            layer = layer ? weir_choice(layer, build_box(workload, (int)i))
                          : build_box(workload, (int)i);
    return layer && is_passed(workload, depth) ? weir_choice(layer, weir_filter("[]")) : layer;
}

weir_net *graph_build(struct workload *workload)
{
    weir_net *body = build_layer(workload, 0), *layer;
    for (int depth = 1; (layer = build_layer(workload, depth)); depth++)
        body = weir_serial(body, layer);

    struct text roots, returning;
    start_text(&roots);
    start_text(&returning);
    for (size_t i = 0; i < workload->task_count; i++) {
        if (workload->tasks[i].is_root)
            fprintf(roots.file, "%s(data, <#t%zu>)", i ? " | " : "(<hash>) -> ", i);
        if (workload->tasks[i].is_looped_to)
            fprintf(returning.file, "%s{<#t%zu>}", ftell(returning.file) ? ", " : "", i);
    }
    if (*end_text(&returning))
        body = weir_feedback(body, returning.bytes);
    weir_net *feeder = weir_box_with(.name = "simulated_feeder", .signature = end_text(&roots),
                                     .call = feed_roots, .context = workload);
    free(roots.bytes);
    free(returning.bytes);
    return weir_serial(build_source("simulated_input", &workload->input), weir_pin(feeder, 0),
                       body);
}
