/* The monotonic clock. */
#ifndef BASE_CLOCK_H
#define BASE_CLOCK_H

#include <stdint.h>
#include <time.h>

enum { BASE_US = 1000, BASE_MS = 1000 * 1000, BASE_SECOND = 1000 * 1000 * 1000 };

static inline int64_t base_read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * BASE_SECOND + now.tv_nsec;
}

/* Nanoseconds since some moment in the past. */
static inline int64_t base_now(void)
{
    return base_read_clock(CLOCK_MONOTONIC);
}

static inline struct timespec base_timespec(int64_t nanoseconds)
{
    return (struct timespec){nanoseconds / BASE_SECOND, nanoseconds % BASE_SECOND};
}

#endif
