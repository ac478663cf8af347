#include "monitor/latency.h"

#include "base/clock.h"
#include "mapper/files/reader.h"

#include <math.h>

enum { STEP_BITS = 5, BUCKETS_IN_A_BAR = 8 };
_Static_assert(1 << STEP_BITS == MONITOR_LATENCY_STEPS, "a step for each value of the bits");

/* As in a floating-point number: the exponent, and then the leading bits. */
static int bucket_of(int64_t nanoseconds)
{
    if (nanoseconds < MONITOR_LATENCY_STEPS)
        return nanoseconds > 0 ? (int)nanoseconds : 0;
    int shift = 63 - __builtin_clzll(nanoseconds) - STEP_BITS;
    int bucket = shift * MONITOR_LATENCY_STEPS + (int)(nanoseconds >> shift);
    return bucket < MONITOR_LATENCY_BUCKETS ? bucket : MONITOR_LATENCY_BUCKETS - 1;
}

static double start_of(int bucket)
{
    int shift = bucket < MONITOR_LATENCY_STEPS ? 0 : bucket / MONITOR_LATENCY_STEPS - 1;
    return ldexp(bucket - shift * MONITOR_LATENCY_STEPS, shift) / BASE_SECOND;
}

void monitor_latency_add(struct monitor_latency *latency, int64_t nanoseconds, uint64_t records)
{
    atomic_fetch_add_explicit(&latency->records[bucket_of(nanoseconds)], records,
                              memory_order_relaxed);
}

static double sum(const struct monitor_latency *latency, int first, int count)
{
    double records = 0;
    for (int i = first; i < first + count; i++)
        records += (double)atomic_load_explicit(&latency->records[i], memory_order_relaxed);
    return records;
}

double monitor_latency_within(const struct monitor_latency *latency, double share)
{
    double wanted = fmax(share * sum(latency, 0, MONITOR_LATENCY_BUCKETS), 1);
    for (int i = 0; i < MONITOR_LATENCY_BUCKETS; i++)
        if ((wanted -= sum(latency, i, 1)) <= 0)
            return (start_of(i) + start_of(i + 1)) / 2;
    return 0;
}

static json_t *bars_to_json(const struct monitor_latency *latency)
{
    json_t *bars = json_array();
    for (int i = 0; i < MONITOR_LATENCY_BUCKETS; i += BUCKETS_IN_A_BAR) {
        double records = sum(latency, i, BUCKETS_IN_A_BAR);
        if (records > 0)
            mapper_json_append(&bars,
                               json_pack("[f f o]", start_of(i), start_of(i + BUCKETS_IN_A_BAR),
                                         mapper_json_number(records)));
    }
    return bars;
}

json_t *monitor_latency_to_json(const struct monitor_latency *latency)
{
    static const struct {
        const char *key;
        double share;
    } percentiles[] = {{"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p999", 0.999}, {"max", 1}};
    json_t *value =
        json_pack("{so}", "records", mapper_json_number(sum(latency, 0, MONITOR_LATENCY_BUCKETS)));
    for (size_t i = 0; i < sizeof percentiles / sizeof *percentiles; i++)
        mapper_json_set(&value, percentiles[i].key,
                        json_real(monitor_latency_within(latency, percentiles[i].share)));
    mapper_json_set(&value, "histogram", bars_to_json(latency));
    return value;
}
