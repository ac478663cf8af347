/* A histogram of latencies, with 32 buckets to each doubling. Any thread may add to it or read. */
#ifndef MONITOR_LATENCY_H
#define MONITOR_LATENCY_H

#include <jansson.h>
#include <stdatomic.h>
#include <stdint.h>

enum { MONITOR_LATENCY_STEPS = 32, MONITOR_LATENCY_BUCKETS = 44 * MONITOR_LATENCY_STEPS };

/* Starts as zeros. */
struct monitor_latency {
    _Atomic uint64_t records[MONITOR_LATENCY_BUCKETS];
};

void monitor_latency_add(struct monitor_latency *latency, int64_t nanoseconds, uint64_t records);

/* The seconds within which this share of the records came, to 2%. It is 0 without any. */
double monitor_latency_within(const struct monitor_latency *latency, double share);

/* The summary's "latency", or NULL without memory. */
json_t *monitor_latency_to_json(const struct monitor_latency *latency);

#endif
