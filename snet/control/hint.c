#include "snet/control/hint.h"

#include "base/clock.h"
#include "base/number.h"
#include "monitor/forecast.h"
#include "snet/net/replicate.h"

#include <math.h>
#include <stdio.h>

enum { SHORTEST_RUN = 250 * BASE_MS };
static const double OCCUPIED = 0.7, WORTH_SAYING = 1.25;

bool snet_may_hint(const struct snet_tasks *tasks)
{
    const struct snet_core *core = tasks->core;
    int64_t time = base_now() - core->started;
    bool occupied = core->ranks > 1;
    for (const struct snet_task *task = tasks->first; task && !occupied; task = task->next)
        occupied = (double)lpel_peek(&task->lpel.busy) >= OCCUPIED * (double)time;
    return occupied && !core->options.quiet && core->graph->workers > 1 && time >= SHORTEST_RUN;
}

/* Workers beyond a rank's share of the cores do not count. */
static double count_cores(const struct snet_core *core, int pin)
{
    double cores = 0;
    for (int rank = 0; rank < core->ranks; rank++) {
        struct lpel_topology topology;
        lpel_topology_share(&topology, core->cpu_limits, core->ranks, rank);
        if (pin < 0 || pin == rank)
            cores += fmin(core->members[rank].workers, topology.usable);
    }
    return cores;
}

bool snet_hint_at_farm(const struct snet_statistics *statistics, char *line, size_t size)
{
    const struct monitor_counters *counters = &statistics->counters;
    const struct monitor_task *first = NULL;
    double most = 0, second = 0;
    for (const struct monitor_task *task = counters->tasks;
         counters->task_count && task < counters->tasks + counters->task_count; task++) {
        second = fmax(second, fmin(most, task->work[MONITOR_WHOLE]));
        first = task->work[MONITOR_WHOLE] > most ? task : first;
        most = fmax(most, task->work[MONITOR_WHOLE]);
    }
    double seconds = counters->seconds[MONITOR_WHOLE];
    if (!first || first->in_farm || most < OCCUPIED * seconds)
        return false;
    const struct snet_vertex *vertex = statistics->core->graph->vertices[first->family];
    if (vertex->kind != SNET_VERTEX_BOX || snet_cannot_replicate(vertex->term))
        return false;
    /* Records that come round a loop may each be waiting for the one before. */
    for (int i = 0; i < counters->stream_count; i++)
        if (counters->streams[i].kind == MONITOR_LOOP &&
            counters->tasks[counters->streams[i].from].family >= first->family &&
            counters->tasks[counters->streams[i].to].family <= first->family)
            return false;

    double records = first->records[MONITOR_WHOLE], ends = records * MONITOR_FARM_END_SECONDS;
    double all = (counters->work[MONITOR_WHOLE] + 2 * ends) / count_cores(statistics->core, -1);
    double own = most / fmin(count_cores(statistics->core, first->pin), records);
    double after = fmax(fmax(all, own), fmax(second, ends));
    double gain = seconds / (after + fmax(seconds - most, 0));
    snprintf(line, size,
             "the box \"%s\" limited the run while cores were idle; if its calls are independent, "
             "--replicate %s should make it about %s times as fast",
             vertex->term->name, vertex->term->name, base_format_number(gain, 2).text);
    return gain >= WORTH_SAYING;
}
