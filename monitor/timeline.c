#include "monitor/timeline.h"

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

static double time_of(const struct monitor_timeline *timeline, double inputs)
{
    struct monitor_point before = {0};
    const struct monitor_point *after = timeline->points;
    while (after->inputs < inputs)
        before = *after++;
    return before.seconds + (after->seconds - before.seconds) * (inputs - before.inputs) /
                                (after->inputs - before.inputs);
}

/* The source is ahead of the net by what the streams hold, so timing it against the end of the run
 * would add the time that they take to empty. While it is held to the net's pace, it is timed
 * against itself. If much of the work comes after the last input, it was not. */
double monitor_final_throughput(const struct monitor_timeline *timeline)
{
    if (!timeline->count || timeline->points[timeline->count - 1].inputs == 0)
        return 0;
    const struct monitor_point *end = &timeline->points[timeline->count - 1], *flowing = end;
    while (flowing > timeline->points && flowing->inputs == end->inputs)
        flowing--;
    double quarter = end->inputs / 4, start = time_of(timeline, 3 * quarter);
    if (flowing->inputs < end->inputs && flowing->seconds - start > (end->seconds - start) / 2)
        return (flowing->inputs - 3 * quarter) / (flowing->seconds - start);
    return end->seconds > start ? quarter / (end->seconds - start) : 0;
}
