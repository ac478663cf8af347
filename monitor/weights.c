#include "monitor/weights.h"

#include "base/error.h"
#include "mapper/pool.h"

#include <math.h>
#include <stdlib.h>

enum {
    FRAMING = 16,        /* bytes for a record of one field */
    FEW_RECORDS = 4,     /* too few to tell what a record costs */
    ENOUGH_RECORDS = 30, /* to average over */
    LONGEST_MEMORY = 4,
    MOST_LAG = 16
};

struct flow {
    double events; /* records read or written, whichever is more */
    double scale;  /* what turns its counts into those that would match the source's */
};

struct scales {
    const struct monitor_counters *counters;
    enum monitor_span span;
    int *order;                      /* positions, by id */
    int *first_stream, *next_stream; /* lists of those into each task, ended by -1 */
    struct flow *flows;
    mapper_graph *graph;
};

/* The sums over the copies of one box. */
struct family {
    int end; /* in `order` */
    double records, events, work;
    double steps, copies;
};

static int by_id(const void *left, const void *right, void *context)
{
    const struct monitor_task *tasks = context;
    uint32_t a = tasks[*(const int *)left].id, b = tasks[*(const int *)right].id;
    return (a > b) - (a < b);
}

static int *order_by_id(const struct monitor_counters *counters, mapper_pool *pool)
{
    int *order = mapper_pool_take(pool, counters->task_count, sizeof *order);
    if (!order)
        return NULL;
    for (int i = 0; i < counters->task_count; i++)
        order[i] = i;
    qsort_r(order, counters->task_count, sizeof *order, by_id, counters->tasks);
    return order;
}

static void start_graph(const struct monitor_counters *counters, mapper_graph *graph)
{
    *graph = (mapper_graph){.task_count = counters->task_count, .pool = mapper_pool_new()};
    MAPPER_ARRAY(graph->pool, graph->tasks, counters->task_count);
    MAPPER_ARRAY(graph->pool, graph->streams, counters->stream_count);
}

static int give_up(mapper_graph *graph, weir_error *error)
{
    mapper_graph_free(graph);
    return base_no_memory(error);
}

static mapper_task weighed(const struct monitor_task *task, double seconds)
{
    return (mapper_task){.name = task->name,
                         .seconds = seconds,
                         .demand = task->demand,
                         .state_bytes = task->state_bytes,
                         .pin = task->pin};
}

static int by_ends(const void *left, const void *right)
{
    const mapper_stream *a = left, *b = right;
    return a->from != b->from ? a->from - b->from : a->to - b->to;
}

int monitor_profile(const struct monitor_counters *counters, mapper_graph *graph, weir_error *error)
{
    start_graph(counters, graph);
    int *order = order_by_id(counters, graph->pool);
    int *place = mapper_pool_take(graph->pool, counters->task_count, sizeof *place);
    if (!order || mapper_pool_failed(graph->pool))
        return give_up(graph, error);
    double inputs = fmax(counters->inputs[MONITOR_WHOLE], 1);
    for (int i = 0; i < counters->task_count; i++) {
        const struct monitor_task *task = &counters->tasks[order[i]];
        graph->tasks[i] = weighed(task, task->work[MONITOR_WHOLE] / inputs);
        place[order[i]] = i;
    }
    for (int i = 0; i < counters->stream_count; i++) {
        const struct monitor_stream *stream = &counters->streams[i];
        if (stream->kind != MONITOR_RECEIPTS)
            graph->streams[graph->stream_count++] = (mapper_stream){
                place[stream->from], place[stream->to], stream->bytes[MONITOR_WHOLE] / inputs};
    }
    qsort(graph->streams, graph->stream_count, sizeof *graph->streams, by_ends);
    return WEIR_OK;
}

static void link_streams(struct scales *scales)
{
    const struct monitor_counters *counters = scales->counters;
    for (int i = 0; i < counters->task_count; i++)
        scales->first_stream[i] = -1;
    for (int i = 0; i < counters->stream_count; i++) {
        const struct monitor_stream *stream = &counters->streams[i];
        if (stream->kind == MONITOR_RECEIPTS)
            continue;
        scales->next_stream[i] = scales->first_stream[stream->to];
        scales->first_stream[stream->to] = i;
        scales->flows[stream->from].events += stream->records[scales->span];
    }
    for (int i = 0; i < counters->task_count; i++)
        scales->flows[i].events =
            fmax(scales->flows[i].events, counters->tasks[i].records[scales->span]);
}

static struct family sum_family(const struct scales *scales, int start)
{
    const struct monitor_task *tasks = scales->counters->tasks;
    struct family family = {.end = start};
    for (; family.end < scales->counters->task_count; family.end++) {
        int position = scales->order[family.end];
        if (tasks[position].family != tasks[scales->order[start]].family)
            break;
        family.records += tasks[position].records[scales->span];
        family.work += tasks[position].work[scales->span];
        family.steps += tasks[position].steps[scales->span];
        family.copies++;
        /* A lane's share of a farm is settled record by record, however much each of them yields.
         */
        family.events += tasks[position].in_farm ? tasks[position].records[scales->span]
                                                 : scales->flows[position].events;
    }
    return family;
}

/* A task that nothing before it feeds has the scale `inherited`. One on a cycle is not corrected
 * for its own lag, since a loop's queue is unbounded and the correction would feed on itself. */
static void weigh_task(struct scales *scales, int position, const struct family *family,
                       double inherited)
{
    const struct monitor_counters *counters = scales->counters;
    const struct monitor_task *task = &counters->tasks[position];
    double arrived = 0, due = 0, returned = 0;
    for (int i = scales->first_stream[position]; i >= 0; i = scales->next_stream[i]) {
        const struct monitor_stream *stream = &counters->streams[i];
        double records = stream->records[scales->span];
        if (stream->kind == MONITOR_LOOP || counters->tasks[stream->from].id >= task->id) {
            returned += records;
        } else {
            arrived += records;
            due += records * scales->flows[stream->from].scale;
        }
    }
    double read = task->records[scales->span], work = task->work[scales->span];
    double scale = arrived > 0 ? due / arrived : inherited;
    /* Less than a record either way is only the fading trace of one. */
    bool corrected = returned == 0 && arrived >= 1;
    if (corrected && read >= 1)
        scale *= fmin(fmax(arrived / read, 1.0 / MOST_LAG), MOST_LAG);
    double seconds = work * scale;
    if (corrected && read < FEW_RECORDS && family->records - read >= FEW_RECORDS)
        seconds = due * (work + family->work / family->records) / (read + 1);
    /* A copy that makes more steps than the others only has more time to spare. Each is credited
     * with one average step, which is all that is known of one that has had no turn of late. */
    if (family->steps >= 1)
        seconds = (work + family->work / family->steps) * scale / (task->steps[scales->span] + 1) *
                  family->steps / family->copies;
    scales->flows[position].scale = scale;
    scales->graph->tasks[position] = weighed(task, seconds);
}

/* Returns the seconds from one record to the next, averaged over the families by their work. */
static double weigh_tasks(struct scales *scales)
{
    const struct monitor_counters *counters = scales->counters;
    double spacing = 0;
    for (int at = 0; at < counters->task_count;) {
        struct family family = sum_family(scales, at);
        spacing += family.work * counters->seconds[scales->span] / fmax(family.events, 1);
        for (double inherited = 1; at < family.end; at++) {
            weigh_task(scales, scales->order[at], &family, inherited);
            inherited = scales->flows[scales->order[at]].scale;
        }
    }
    return spacing > 0 ? spacing / counters->work[scales->span] : 0;
}

int monitor_weigh(const struct monitor_counters *counters, enum monitor_span span,
                  struct monitor_weights *weights, weir_error *error)
{
    mapper_graph *graph = &weights->graph;
    start_graph(counters, graph);
    struct scales scales = {counters, span, order_by_id(counters, graph->pool), .graph = graph};
    MAPPER_ARRAY(graph->pool, scales.flows, counters->task_count);
    MAPPER_ARRAY(graph->pool, scales.first_stream, counters->task_count);
    MAPPER_ARRAY(graph->pool, weights->delays.records, counters->stream_count);
    MAPPER_ARRAY(graph->pool, scales.next_stream, counters->stream_count);
    if (!scales.order || mapper_pool_failed(graph->pool))
        return give_up(graph, error);
    link_streams(&scales);
    double memory = ENOUGH_RECORDS * weigh_tasks(&scales);
    weights->memory = fmin(fmax(memory, MONITOR_SHORTEST_MEMORY), LONGEST_MEMORY);

    weights->per_input = counters->inputs[span] >= 1;
    double unit = weights->per_input ? counters->inputs[span] : fmax(counters->seconds[span], 1e-9);
    weights->work = 0;
    for (int i = 0; i < graph->task_count; i++) {
        graph->tasks[i].seconds /= unit;
        weights->work += graph->tasks[i].seconds;
    }
    for (int i = 0; i < counters->stream_count; i++) {
        const struct monitor_stream *stream = &counters->streams[i];
        double bytes = stream->bytes[span] + FRAMING * stream->records[span];
        graph->streams[graph->stream_count++] = (mapper_stream){
            stream->from, stream->to, bytes * scales.flows[stream->from].scale / unit};
        weights->delays.records[i] =
            stream->records[span] * scales.flows[stream->from].scale / unit;
    }
    weights->delays =
        (struct monitor_delays){counters, scales.order, scales.first_stream, scales.next_stream,
                                .records = weights->delays.records};
    return monitor_find_circuits(&weights->delays, span, graph->pool) ? WEIR_OK
                                                                      : give_up(graph, error);
}

double monitor_average_bytes(const struct monitor_weights *weights)
{
    const mapper_graph *graph = &weights->graph;
    double bytes = 0;
    for (int i = 0; i < graph->stream_count; i++)
        bytes += graph->streams[i].bytes / graph->stream_count;
    return bytes;
}
