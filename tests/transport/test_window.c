/* The window against a simulated link, in simulated time. */
#include "base/clock.h"
#include "tests/support/test.h"
#include "transport/window.h"

enum { BLOCK = 64 * 1024, TICK = 100 * BASE_US, RING = 1024 };

struct link {
    struct window window;
    int64_t now, free_at;
    int64_t receipts[RING]; /* when each block in flight is confirmed */
};

/* Runs for two seconds. Of the second, reports the use of the link and the longest queue. */
static void simulate(struct link *link, double rate, int64_t round_trip, double *use,
                     int64_t *queue)
{
    struct window *window = &link->window;
    uint64_t before = 0;
    *queue = 0;
    for (int64_t half = link->now + BASE_SECOND; link->now < half + BASE_SECOND;) {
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

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(it_fills_a_link_and_keeps_the_queue_short)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
