/* How many records had left the sources and reached the sinks by when. A long run is thinned out to
 * a fixed number of points. */
#ifndef MONITOR_TIMELINE_H
#define MONITOR_TIMELINE_H

enum { MONITOR_MOST_POINTS = 1024 };

struct monitor_point {
    double seconds, inputs, outputs;
    double work;   /* CPU seconds in tasks */
    double looped; /* records sent round a feedback */
};

/* Starts as zeros. The run's start, with no inputs, is implied. */
struct monitor_timeline {
    int count;
    double spacing;
    struct monitor_point points[MONITOR_MOST_POINTS];
};

/* The newest point is always kept. */
void monitor_timeline_add(struct monitor_timeline *timeline, struct monitor_point point);

/* Inputs a second over the last quarter of them, if the newest point is the end of the run. */
double monitor_final_throughput(const struct monitor_timeline *timeline);

#endif
