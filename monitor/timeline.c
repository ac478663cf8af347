#include "monitor/timeline.h"

#include <stdbool.h>

static void thin_out(struct monitor_timeline *timeline)
{
    timeline->count /= 2;
    for (int i = 0; i < timeline->count; i++)
        timeline->points[i] = timeline->points[2 * i + 1];
    timeline->spacing = timeline->points[timeline->count - 1].seconds / timeline->count;
}

void monitor_timeline_add(struct monitor_timeline *timeline, struct monitor_point point)
{
    const struct monitor_point *end = timeline->points + timeline->count;
    if (timeline->count >= 2 && end[-1].seconds - end[-2].seconds < timeline->spacing)
        timeline->count--;
    if (timeline->count == MONITOR_MOST_POINTS)
        thin_out(timeline);
    timeline->points[timeline->count++] = point;
}

static double passed(const struct monitor_point *point, bool at_sinks)
{
    return at_sinks ? point->outputs : point->inputs;
}

static double time_of(const struct monitor_timeline *timeline, double count, bool at_sinks)
{
    struct monitor_point before = {0};
    const struct monitor_point *after = timeline->points;
    while (passed(after, at_sinks) < count)
        before = *after++;
    double part =
        (count - passed(&before, at_sinks)) / (passed(after, at_sinks) - passed(&before, at_sinks));
    return before.seconds + (after->seconds - before.seconds) * part;
}

/* Where each input gives one output they are counted at the sinks, since a source goes in bursts.
 * The time after the last input, in which the streams empty, is left out unless it is long. */
double monitor_final_throughput(const struct monitor_timeline *timeline)
{
    if (!timeline->count || timeline->points[timeline->count - 1].inputs == 0)
        return 0;
    const struct monitor_point *end = &timeline->points[timeline->count - 1], *flowing = end;
    while (flowing > timeline->points && flowing->inputs == end->inputs)
        flowing--;
    bool at_sinks = end->outputs == end->inputs;
    double quarter = end->inputs / 4, start = time_of(timeline, 3 * quarter, at_sinks);
    if (flowing->inputs < end->inputs && flowing->seconds - start > (end->seconds - start) / 2)
        return (passed(flowing, at_sinks) - 3 * quarter) / (flowing->seconds - start);
    /* A last quarter that left in one burst had been waiting, finished, behind a slow record. */
    bool burst = end->seconds - start < end->seconds / 16 &&
                 (timeline->count < 3 || start >= end[-2].seconds);
    return burst ? end->inputs / end->seconds : quarter / (end->seconds - start);
}
