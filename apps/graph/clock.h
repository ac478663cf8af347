#ifndef APPS_GRAPH_CLOCK_H
#define APPS_GRAPH_CLOCK_H

#include <time.h>

static inline double seconds_on(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* The time of day, because a shard may start a measurement on one host and end it on another. */
static inline double seconds_now(void)
{
    return seconds_on(CLOCK_REALTIME);
}

#endif
