#include "monitor/delays.h"

#include "mapper/pool.h"

#include <math.h>

static bool holds(const struct monitor_circuit *circuit, const struct monitor_task *task)
{
    return task->family >= circuit->first && task->family <= circuit->last;
}

static bool is_inside(const struct monitor_circuit *circuit,
                      const struct monitor_counters *counters, const struct monitor_stream *stream)
{
    return stream->kind != MONITOR_RECEIPTS && holds(circuit, &counters->tasks[stream->from]) &&
           holds(circuit, &counters->tasks[stream->to]);
}

/* A loop's records are waiting, being worked on or on a link. If fresh input comes, there can be
 * any number of them. */
static double count_records(const struct monitor_circuit *loop,
                            const struct monitor_counters *counters, enum monitor_span span)
{
    double seconds = 0, lately = fmax(counters->least_memory, MONITOR_SHORTEST_MEMORY);
    for (const struct monitor_task *task = counters->tasks;
         task < counters->tasks + counters->task_count; task++)
        seconds += holds(loop, task) ? task->waiting[span] + task->work[span] : 0;
    for (int i = 0; i < counters->stream_count; i++) {
        const struct monitor_stream *stream = &counters->streams[i];
        if (is_inside(loop, counters, stream))
            seconds += stream->travelling[span];
        else if (holds(loop, &counters->tasks[stream->to]) &&
                 counters->seconds[MONITOR_WHOLE] - stream->last_used < lately)
            return INFINITY;
    }
    return seconds / counters->seconds[span];
}

/* The streams that close the circuits of one combinator are many, and give one range between them.
 */
static void add_circuit(struct monitor_delays *delays, struct monitor_circuit circuit)
{
    for (struct monitor_circuit *known = delays->circuits;
         known < delays->circuits + delays->circuit_count; known++)
        if (known->first == circuit.first && known->last == circuit.last)
            return;
    delays->circuits[delays->circuit_count++] = circuit;
}

bool monitor_find_circuits(struct monitor_delays *delays, enum monitor_span span, mapper_pool *pool)
{
    const struct monitor_counters *counters = delays->counters;
    if (!MAPPER_ARRAY(pool, delays->circuits, counters->stream_count) ||
        !MAPPER_ARRAY(pool, delays->arrival, counters->task_count))
        return false;
    for (int i = 0; i < counters->stream_count; i++) {
        const struct monitor_stream *stream = &counters->streams[i];
        const struct monitor_task *from = &counters->tasks[stream->from],
                                  *to = &counters->tasks[stream->to];
        if (stream->kind != MONITOR_FORWARD && stream->records[span] >= 1 &&
            to->family <= from->family)
            add_circuit(delays, (struct monitor_circuit){
                                    to->family, from->family,
                                    stream->kind == MONITOR_RECEIPTS ? to->window : 0});
    }
    for (struct monitor_circuit *circuit = delays->circuits;
         circuit < delays->circuits + delays->circuit_count; circuit++)
        if (circuit->records == 0)
            circuit->records = fmax(count_records(circuit, counters, span), 1);
    return true;
}

static double latency_of(const struct monitor_stream *stream, const mapper_platform *platform,
                         const int *placement)
{
    int from = placement[stream->from], to = placement[stream->to];
    return from == to ? 0 : mapper_latency(platform, from, to);
}

double monitor_circuit_bound(const struct monitor_delays *delays, const mapper_graph *graph,
                             const mapper_platform *platform, const int *placement, int *worst)
{
    const struct monitor_counters *counters = delays->counters;
    double bound = INFINITY;
    for (const struct monitor_circuit *circuit = delays->circuits;
         circuit < delays->circuits + delays->circuit_count; circuit++) {
        double seconds = 0, most = 0;
        int longest = -1;
        for (int i = 0; i < counters->stream_count; i++) {
            const struct monitor_stream *stream = &counters->streams[i];
            double time = is_inside(circuit, counters, stream)
                              ? delays->records[i] * latency_of(stream, platform, placement)
                              : 0;
            seconds += time;
            longest = time > most ? i : longest;
            most = fmax(most, time);
        }
        for (int i = 0; longest >= 0 && i < counters->task_count; i++)
            if (holds(circuit, &counters->tasks[i]))
                seconds += graph->tasks[i].seconds / platform->nodes[placement[i]].speed;
        if (longest >= 0 && circuit->records / seconds < bound) {
            bound = circuit->records / seconds;
            *worst = longest;
        }
    }
    return bound;
}

double monitor_path_latency(const struct monitor_delays *delays, const mapper_platform *platform,
                            const int *placement)
{
    const struct monitor_counters *counters = delays->counters;
    double longest = 0;
    for (const int *task = delays->order; task < delays->order + counters->task_count; task++) {
        double arrival = 0;
        for (int i = delays->first_stream[*task]; i >= 0; i = delays->next_stream[i]) {
            const struct monitor_stream *stream = &counters->streams[i];
            if (counters->tasks[stream->from].id < counters->tasks[*task].id)
                arrival = fmax(arrival, delays->arrival[stream->from] +
                                            latency_of(stream, platform, placement));
        }
        longest = fmax(longest, delays->arrival[*task] = arrival);
    }
    return longest;
}
