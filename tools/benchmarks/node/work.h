/* What every contender shares, so that all do the same work. Each takes
 *
 *   PROGRAM MODE STAGES WORKERS MESSAGES STEPS
 *
 * and prints one figure. */
#ifndef TOOLS_BENCHMARKS_NODE_WORK_H
#define TOOLS_BENCHMARKS_NODE_WORK_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { CAPACITY = 64, LONE_GAP_US = 300 };

struct shape {
    const char *mode;
    int stages, workers;
    int64_t messages;
    int64_t steps; /* of spin(), for each message and stage */
};

static inline int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

/* A chain of dependent multiplications, which takes the same time wherever it is inlined. */
static inline void spin(int64_t steps)
{
    uint64_t x = 1;
    for (int64_t i = 0; i < steps; i++) {
        x = x * x + 1;
        __asm__ volatile("" : "+r"(x));
    }
}

static inline struct shape read_shape(int argc, char **argv)
{
    if (argc != 6) {
        fprintf(stderr, "usage: %s MODE STAGES WORKERS MESSAGES STEPS\n", argv[0]);
        exit(2);
    }
    struct shape shape = {argv[1], atoi(argv[2]), atoi(argv[3]), atoll(argv[4]), atoll(argv[5])};
    return shape;
}

static inline int is_mode(const struct shape *shape, const char *mode)
{
    return strcmp(shape->mode, mode) == 0;
}

/* In a farm one job in sixteen, at random, takes 31 times as long as the others. */
static inline int64_t job_steps(const struct shape *shape, uint64_t job)
{
    job = (job + 1) * 0x9e3779b97f4a7c15U;
    job = (job ^ job >> 31) * 0xbf58476d1ce4e5b9U;
    return shape->steps * (job >> 60 ? 8 : 248) / 23;
}

/* Each stage adds one to a message, and the sink adds them up. Prints nanoseconds per message and
 * stage, if the sum shows that none was skipped. */
static inline int report_hops(const struct shape *shape, int64_t start, uint64_t sum)
{
    int64_t time = now() - start, count = shape->messages;
    if (sum != (uint64_t)(count * (count - 1) / 2 + count * shape->stages)) {
        fprintf(stderr, "the sum is wrong\n");
        return 1;
    }
    printf("%f\n", (double)time / (double)count / shape->stages);
    return 0;
}

static inline int compare_times(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

static inline int64_t median(int64_t *times, int64_t count)
{
    qsort(times, count, sizeof *times, compare_times);
    return times[count / 2];
}

#endif
