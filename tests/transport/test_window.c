/* The window against a simulated link, in simulated time. */
#include "base/clock.h"
#include "tests/support/test.h"
#include "transport/window.h"

enum { BLOCK = 64 * 1024, TICK = 100 * BASE_US, RING = 4096 };

struct link {
    struct window window;
    int64_t now, free_at;
    int64_t receipts[RING]; /* when each block in flight is confirmed */
};

static void tick(struct link *link, double rate, int64_t round_trip)
{
    struct window *window = &link->window;
    int64_t now = link->now += TICK;
    while (window->confirmed < window->sent &&
           link->receipts[window->confirmed / BLOCK % RING] <= now)
        assert_true(window_confirm(window, window->confirmed + BLOCK, now));
    while (window_admits(window, now)) {
        link->free_at =
            (link->free_at > now ? link->free_at : now) + (int64_t)(BLOCK / rate * BASE_SECOND);
        link->receipts[window->sent / BLOCK % RING] = link->free_at + round_trip;
        window_spend(window, BLOCK, now);
    }
}

/* Runs for two seconds. Of the second, reports the use of the link and the longest queue. */
static void simulate(struct link *link, double rate, int64_t round_trip, double *use,
                     int64_t *queue)
{
    struct window *window = &link->window;
    uint64_t before = 0;
    *queue = 0;
    for (int64_t half = link->now + BASE_SECOND; link->now < half + BASE_SECOND;) {
        tick(link, rate, round_trip);
        int64_t now = link->now;
        if (now <= half)
            before = window->confirmed;
        else if (link->free_at - now > *queue)
            *queue = link->free_at - now;
    }
    *use = (double)(window->confirmed - before) / rate;
}

static void it_fills_a_link_and_keeps_the_queue_short(void **state)
{
    (void)state;
    const int64_t round_trips[] = {100 * BASE_US, 4 * BASE_MS, 30 * BASE_MS};
    const double rates[] = {25e6, 250e6, 50e6, 5e6}; /* one link, whose rate changes */
    for (size_t i = 0; i < COUNT(round_trips); i++) {
        struct link link = {0};
        for (size_t j = 0; j < COUNT(rates); j++) {
            double use;
            int64_t queue;
            simulate(&link, rates[j], round_trips[i], &use, &queue);
            if (rates[j] < 10e6) /* the old window takes this long to drain */
                simulate(&link, rates[j], round_trips[i], &use, &queue);
            assert_in_range(100 * use, 95, 102);
            assert_in_range(queue, 0, 20 * BASE_MS + 4 * BLOCK / rates[j] * BASE_SECOND);
        }
    }
}

enum { LONG_ROUND_TRIP = 60 * BASE_MS };

/* The shares of two round trips in which the link was used, and was said to be full. */
static void watch(struct link *link, double rate, double *use, double *backlog)
{
    const int64_t time = 2 * LONG_ROUND_TRIP,
                  backlogged = window_backlogged(&link->window, link->now);
    const uint64_t confirmed = link->window.confirmed;
    for (int64_t end = link->now + time; link->now < end;)
        tick(link, rate, LONG_ROUND_TRIP);
    *use = (double)(link->window.confirmed - confirmed) / rate / (double)time * BASE_SECOND;
    *backlog = (double)(window_backlogged(&link->window, link->now) - backlogged) / (double)time;
}

static void an_expected_link_is_full_from_the_start(void **state)
{
    (void)state;
    struct link link = {0};
    double rate = 1.25e9, use, backlog;
    window_expect(&link.window, LONG_ROUND_TRIP, (uint64_t)(rate * LONG_ROUND_TRIP / BASE_SECOND));
    watch(&link, rate, &use, &backlog); /* half of which passes before the first receipt */
    assert_true(use > 0.48);
    for (int i = 0; i < 5; i++) {
        watch(&link, rate, &use, &backlog);
        assert_true(use > 0.98);
    }
    assert_true(backlog > 0.98);
}

static void a_growing_window_is_no_backlog(void **state)
{
    (void)state;
    struct link link = {0};
    double rate = 1e8, use, backlog;
    window_expect(&link.window, LONG_ROUND_TRIP, 10000);
    int spans = 0;
    for (watch(&link, rate, &use, &backlog); use < 0.8; watch(&link, rate, &use, &backlog)) {
        if (backlog > 0.1 || ++spans > 8)
            fail_msg("span %d: use %g, backlog %g", spans, use, backlog);
    }
    for (int i = 0; i < 3; i++)
        watch(&link, rate, &use, &backlog);
    assert_true(spans > 2 && use > 0.98 && backlog > 0.98);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_fills_a_link_and_keeps_the_queue_short),
        cmocka_unit_test(an_expected_link_is_full_from_the_start),
        cmocka_unit_test(a_growing_window_is_no_backlog),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
