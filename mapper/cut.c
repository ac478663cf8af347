#include "mapper/cut.h"

#include "base/error.h"
#include "base/number.h"

#include <math.h>
#include <stdlib.h>

void mapper_add_demands(const mapper_graph *graph, const int *placement, double *demands)
{
    for (int task = 0; task < graph->task_count; task++)
        demands[placement[task]] += graph->tasks[task].demand;
}

mapper_cut mapper_measure_cut(const mapper_graph *graph, const mapper_platform *platform,
                              const int *placement)
{
    mapper_cut cut = {0, 0};
    for (int i = 0; i < graph->stream_count; i++) {
        const mapper_stream *stream = &graph->streams[i];
        int from = placement[stream->from], to = placement[stream->to];
        if (from != to) {
            cut.cost += stream->bytes * mapper_link_cost(platform, from, to);
            cut.traffic += stream->bytes;
        }
    }
    return cut;
}

double mapper_part_capacity(double total, int parts, double unit, double imbalance)
{
    double share = total / parts, capacity = (1 + imbalance) * share;
    if (unit == 0)
        return capacity;
    return unit * fmax(floor(capacity / unit * (1 + 1e-15)), ceil(share / unit));
}

void mapper_share_capacity(mapper_platform *platform, const mapper_graph *graph, double imbalance)
{
    double total = 0;
    bool whole = true;
    for (int task = 0; task < graph->task_count; task++) {
        total += graph->tasks[task].demand;
        whole &= graph->tasks[task].demand == floor(graph->tasks[task].demand);
    }
    double capacity = mapper_part_capacity(total, platform->node_count, whole, imbalance);
    for (int node = 0; node < platform->node_count; node++)
        platform->nodes[node].capacity = capacity;
}

/* Leaves room for the rounding of a sum of many demands. */
static bool exceeds(double demand, double capacity)
{
    return demand > capacity * (1 + 1e-9);
}

static base_numeral amount(double value)
{
    return base_format_number(value, 12);
}

static int check_tasks(const mapper_graph *graph, const mapper_platform *platform, double *pinned,
                       weir_error *error)
{
    double total = 0, room = 0, largest = 0;
    const mapper_task *heaviest = NULL;
    for (const mapper_task *task = graph->tasks; task < graph->tasks + graph->task_count; task++) {
        total += task->demand;
        if (task->pin != MAPPER_ANYWHERE)
            pinned[task->pin] += task->demand;
        else if (!heaviest || task->demand > heaviest->demand)
            heaviest = task;
    }
    for (int i = 0; i < platform->node_count; i++) {
        const mapper_node *node = &platform->nodes[i];
        if (exceeds(pinned[i], node->capacity))
            return base_fail(error,
                             "the tasks pinned to node \"%.200s\" demand %s, but it holds %s",
                             node->name, amount(pinned[i]).text, amount(node->capacity).text);
        room += node->capacity;
        largest = fmax(largest, node->capacity - pinned[i]);
    }
    if (heaviest && exceeds(heaviest->demand, largest)) {
        base_numeral number = amount((double)(heaviest - graph->tasks));
        return base_fail(error, "task \"%.200s\" demands %s, but no node has room for more than %s",
                         heaviest->name ? heaviest->name : number.text,
                         amount(heaviest->demand).text, amount(largest).text);
    }
    if (exceeds(total, room))
        return base_fail(error, "the tasks demand %s in all, but the nodes hold only %s",
                         amount(total).text, amount(room).text);
    return WEIR_OK;
}

int mapper_check_room(const mapper_graph *graph, const mapper_platform *platform, weir_error *error)
{
    double *pinned = calloc((size_t)platform->node_count, sizeof *pinned);
    int status = pinned ? check_tasks(graph, platform, pinned, error) : base_no_memory(error);
    free(pinned);
    return status;
}

static int check_links(const mapper_graph *graph, const mapper_platform *platform,
                       const int *placement, weir_error *error)
{
    for (int i = 0; platform->bandwidth && i < graph->stream_count; i++) {
        const mapper_stream *stream = &graph->streams[i];
        int from = placement[stream->from], to = placement[stream->to];
        if (from != to && stream->bytes > 0 && mapper_bandwidth(platform, from, to) <= 0)
            return base_fail(error,
                             "the stream from \"%.200s\" to \"%.200s\" needs a link between nodes "
                             "\"%.200s\" and \"%.200s\", which have no bandwidth",
                             graph->tasks[stream->from].name, graph->tasks[stream->to].name,
                             platform->nodes[from].name, platform->nodes[to].name);
    }
    return WEIR_OK;
}

int mapper_check_fit(const mapper_graph *graph, const mapper_platform *platform,
                     const int *placement, weir_error *error)
{
    double *demands = calloc((size_t)platform->node_count, sizeof *demands);
    if (!demands)
        return base_no_memory(error);
    mapper_add_demands(graph, placement, demands);
    int status = check_links(graph, platform, placement, error);
    for (int i = 0; i < platform->node_count && status == WEIR_OK; i++)
        if (exceeds(demands[i], platform->nodes[i].capacity))
            status = base_fail(error, "node \"%.200s\" would get a demand of %s, but holds %s",
                               platform->nodes[i].name, amount(demands[i]).text,
                               amount(platform->nodes[i].capacity).text);
    free(demands);
    if (status)
        base_fail(error, "found no placement that fits: in the best one, %s",
                  error ? error->message : "");
    return status;
}
