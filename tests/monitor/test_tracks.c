/* The bounded records of a run: tracks of events, and the histogram of latencies. */
#include "base/random.h"
#include "monitor/latency.h"
#include "monitor/track.h"
#include "tests/support/test.h"

#include <math.h>
#include <stdlib.h>

static void check_track(size_t limit, size_t count)
{
    struct monitor_track track = {.limit = limit};
    for (size_t i = 0; i < count; i++)
        monitor_track_add(&track, (struct monitor_event){.task = i});
    size_t kept = monitor_track_close(&track);
    assert_int_equal(kept, count < limit ? count : limit);
    assert_int_equal(track.count, count);
    for (size_t i = 0; i < kept; i++)
        assert_int_equal(track.events[i].task, i < kept / 2 ? i : count - (kept - i));
    monitor_track_free(&track);
}

static void a_track_keeps_the_first_events_and_the_last(void **state)
{
    (void)state;
    for (size_t limit = 0; limit < 12; limit++)
        for (size_t count = 0; count < 40; count++)
            check_track(limit, count);
    check_track(3001, 10000);
}

static int ascending(const void *left, const void *right)
{
    int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

static void percentiles_are_within_two_percent(void **state)
{
    (void)state;
    enum { COUNT = 4096 };
    static struct monitor_latency latency;
    static int64_t times[COUNT];
    assert_true(monitor_latency_within(&latency, 0.5) == 0);
    uint64_t random = 1;
    for (int i = 0; i < COUNT; i++) {
        times[i] = (int64_t)exp(4 + 28 * base_random_unit(&random));
        monitor_latency_add(&latency, times[i], 3);
    }
    qsort(times, COUNT, sizeof *times, ascending);
    for (int i = 16; i <= COUNT; i += 16)
        assert_true(
            fabs(1e9 * monitor_latency_within(&latency, (double)i / COUNT) / (double)times[i - 1] -
                 1) < 0.02);

    monitor_latency_add(&latency, -5, 1);
    monitor_latency_add(&latency, INT64_MAX, 1);
    assert_true(monitor_latency_within(&latency, 0) < 1e-9);
    assert_true(monitor_latency_within(&latency, 1) > 1e5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_track_keeps_the_first_events_and_the_last),
        cmocka_unit_test(percentiles_are_within_two_percent)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
