#include "monitor/capacity.h"

#include "mapper/pool.h"

#include <math.h>
#include <stdlib.h>

static const double BARRED = 1e9; /* seconds for an input, which no search will choose */

/* What the pinned tasks leave, with some slack for the rounding of a sum of many demands. */
static double room_on(const struct monitor_model *model, int node)
{
    double room = model->platform.nodes[node].capacity * (1 + 1e-9);
    for (int i = 0; i < model->graph.task_count; i++)
        room -= model->graph.tasks[i].pin == node ? model->graph.tasks[i].demand : 0;
    return fmax(room, 0);
}

static double excess_on(const struct monitor_model *model, const int *placement, int node)
{
    if (!model->has_demands || isinf(model->platform.nodes[node].capacity))
        return 0;
    double demand = 0;
    for (int i = 0; i < model->graph.task_count; i++)
        if (placement[i] == node && model->graph.tasks[i].pin == MAPPER_ANYWHERE)
            demand += model->graph.tasks[i].demand;
    return fmax(demand - room_on(model, node), 0);
}

double monitor_excess_demand(const struct monitor_model *model, const int *placement)
{
    double excess = 0;
    for (int node = 0; node < model->platform.node_count; node++)
        excess += excess_on(model, placement, node);
    return excess;
}

struct applicant {
    int task;
    bool is_there;
    double worth; /* its work for each unit of demand */
};

static int most_deserving_first(const void *left, const void *right)
{
    const struct applicant *a = left, *b = right;
    if (a->is_there != b->is_there)
        return b->is_there - a->is_there;
    return a->worth != b->worth ? (a->worth < b->worth) - (a->worth > b->worth) : a->task - b->task;
}

static bool is_applicant(const mapper_task *task)
{
    return task->demand > 0 && task->pin == MAPPER_ANYWHERE;
}

static bool close_node(struct monitor_model *model, const int *placement, int node,
                       mapper_pool *pool)
{
    mapper_graph *graph = &model->graph;
    struct applicant *applicants;
    mapper_timing *timings;
    bool *barred;
    if (!MAPPER_ARRAY(pool, applicants, graph->task_count) ||
        !MAPPER_ARRAY(pool, barred, graph->task_count) ||
        !MAPPER_ARRAY(pool, timings, graph->timing_count + graph->task_count))
        return false;
    int applicant_count = 0, timing_count = 0;
    for (int i = 0; i < graph->task_count; i++)
        if (is_applicant(&graph->tasks[i]))
            applicants[applicant_count++] = (struct applicant){
                i, placement[i] == node, graph->tasks[i].seconds / graph->tasks[i].demand};
    qsort(applicants, applicant_count, sizeof *applicants, most_deserving_first);
    double room = room_on(model, node);
    for (int i = 0; i < applicant_count; i++) {
        int task = applicants[i].task;
        barred[task] = graph->tasks[task].demand > room;
        if (barred[task])
            timings[timing_count++] = (mapper_timing){task, node, BARRED};
        else
            room -= graph->tasks[task].demand;
    }
    for (int i = 0; i < graph->timing_count; i++)
        if (graph->timings[i].node != node || !barred[graph->timings[i].task])
            timings[timing_count++] = graph->timings[i];
    graph->timings = timings;
    graph->timing_count = timing_count;
    return true;
}

bool monitor_close_full_nodes(struct monitor_model *model, const int *placement, bool *closed,
                              mapper_pool *pool)
{
    bool any = false;
    for (int node = 0; node < model->platform.node_count; node++)
        if (!closed[node] && excess_on(model, placement, node) > 0)
            any |= closed[node] = close_node(model, placement, node, pool);
    return any;
}
