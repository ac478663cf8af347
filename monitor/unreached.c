#include "monitor/unreached.h"

#include "mapper/pool.h"

#include <math.h>
#include <string.h>

static double average_seconds(const mapper_graph *graph)
{
    double seconds = 0, count = 0;
    for (const mapper_task *task = graph->tasks; task < graph->tasks + graph->task_count; task++) {
        bool counts = task->seconds > 0 && task->pin == MAPPER_ANYWHERE;
        seconds += counts ? task->seconds : 0;
        count += counts;
    }
    return count ? seconds / count : 0;
}

/* A front that has stood for half of the run, or a whole window, may stand until the input ends. */
static bool is_advancing(struct monitor_front *front, const struct monitor_counters *counters,
                         uint32_t id)
{
    double now = counters->seconds[MONITOR_WHOLE];
    if (id > front->id)
        *front = (struct monitor_front){id, now};
    return now - front->since < fmin(now / 2, counters->memory);
}

bool monitor_guess_unreached(struct monitor_front *front, const struct monitor_counters *counters,
                             struct monitor_weights *weights)
{
    mapper_graph *graph = &weights->graph;
    const int *order = weights->delays.order;
    int reached = graph->task_count;
    while (reached > 0 && counters->tasks[order[reached - 1]].records[MONITOR_WHOLE] == 0)
        reached--;
    if (reached == 0 || reached == graph->task_count || graph->stream_count == 0 ||
        !is_advancing(front, counters, counters->tasks[order[reached - 1]].id))
        return true;
    double seconds = average_seconds(graph), bytes = monitor_average_bytes(weights);
    const mapper_stream *known = graph->streams;
    if (!MAPPER_ARRAY(graph->pool, graph->streams,
                      graph->stream_count + graph->task_count - reached))
        return false;
    memcpy(graph->streams, known, graph->stream_count * sizeof *known);
    for (int at = reached; at < graph->task_count; at++) {
        mapper_task *task = &graph->tasks[order[at]];
        if (task->seconds == 0 && task->pin == MAPPER_ANYWHERE)
            weights->work += task->seconds = seconds;
        graph->streams[graph->stream_count++] = (mapper_stream){order[at - 1], order[at], bytes};
    }
    return true;
}
