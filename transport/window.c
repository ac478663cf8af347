#include "transport/window.h"

#include "base/clamp.h"
#include "base/clock.h"
#include "transport/wire.h"

enum {
    HORIZON = 12 * BASE_MS, /* a few of the kernel's time slices */
    /* Beyond what the link carries, so that the window finds out when it can carry more. */
    HEADROOM = 96 * 1024,
    MAX_CARRIED = 16 * 1024 * 1024, /* besides twice what a round trip is expected to carry */
    MAX_ROUND_TRIP = 100 * BASE_MS, /* anything longer that was not expected was a stall */
};

_Static_assert((int)HEADROOM >= (int)WIRE_RECEIPT_STEP, "a full window must earn a receipt");

void window_expect(struct window *window, int64_t round_trip, uint64_t bytes)
{
    window->expected_round_trip = round_trip;
    window->expected_bytes = bytes;
    window->watch.prompt = round_trip > 0;
    window->carried = bytes;
    if (round_trip > 0)
        window->carried += bytes * base_min(round_trip, HORIZON) / round_trip;
}

static int64_t round_trip_of(const struct window *window)
{
    return base_max(window->round_trip < MAX_ROUND_TRIP ? window->round_trip : 0,
                    window->expected_round_trip);
}

static int64_t present_wait(const struct window *window, int64_t now)
{
    return window->blocked_since ? now - window->blocked_since : 0;
}

/* A receipt that is overdue is the link's doing in any case. */
int64_t window_backlogged(const struct window *window, int64_t now)
{
    int64_t from = window->blocked_since;
    if (window->watch.prompt)
        from = window->watch.receipt ? base_max(from, window->watch.due) : now;
    return window->backlogged + (window->blocked_since ? base_max(now - from, 0) : 0);
}

static void count_wait(struct window *window, int64_t now)
{
    window->backlogged = window_backlogged(window, now);
    window->blocked += present_wait(window, now);
    window->blocked_since = window->blocked_since ? now : 0;
}

bool window_admits(struct window *window, int64_t now)
{
    bool open = window->sent - window->confirmed < window->carried + HEADROOM;
    count_wait(window, now);
    window->blocked_since = open ? 0 : now;
    return open;
}

void window_spend(struct window *window, uint64_t cost, int64_t now)
{
    /* Only a block that finds the link empty shows the round trip without a queue. */
    if (!window->timed && cost >= WIRE_RECEIPT_STEP &&
        window->sent - window->confirmed < WIRE_RECEIPT_STEP) {
        window->timed = window->sent + cost;
        window->timed_since = now;
    }
    window->sent += cost;
    if (!window->watch.receipt) {
        window->watch.receipt = window->sent;
        window->watch.due = now + round_trip_of(window) + HORIZON / 2;
        window->watch.blocked = window->blocked;
    }
}

static void time_round_trip(struct window *window, int64_t now)
{
    if (!window->timed || window->confirmed < window->timed)
        return;
    int64_t taken = now - window->timed_since;
    if (!window->round_trip || taken < window->round_trip)
        window->round_trip = taken;
    window->timed = 0;
}

/* The first block of a burst is in time on any link, so it takes two in a row to widen the window.
 */
static void end_watch(struct window *window, int64_t now)
{
    if (!window->watch.receipt || window->confirmed < window->watch.receipt)
        return;
    count_wait(window, now);
    bool prompt = now <= window->watch.due;
    bool cramped = prompt && window->blocked > window->watch.blocked;
    if (cramped && window->watch.cramped)
        window->carried += window->carried / 2;
    window->watch.prompt = prompt;
    window->watch.cramped = cramped;
    window->watch.receipt = 0;
}

/* Grows as soon as the link has carried more. Shrinks only after an epoch spent mostly waiting
 * for a queue, since otherwise it was the sender or the window that set the pace. */
static void resize(struct window *window, int64_t now)
{
    int64_t horizon = HORIZON + round_trip_of(window), elapsed = now - window->epoch.start;
    uint64_t carried = window->confirmed - window->epoch.confirmed;
    if (elapsed >= horizon) {
        count_wait(window, now);
        carried = (uint64_t)((double)carried * (double)horizon / (double)elapsed);
        if (2 * (window->backlogged - window->epoch.backlogged) > elapsed)
            window->carried = (window->carried + carried) / 2;
        window->epoch.start = now;
        window->epoch.backlogged = window->backlogged;
        window->epoch.confirmed = window->confirmed;
    }
    window->carried = wire_least(carried > window->carried ? carried : window->carried,
                                 MAX_CARRIED + 2 * window->expected_bytes);
}

bool window_confirm(struct window *window, uint64_t confirmed, int64_t now)
{
    if (confirmed > window->sent)
        return false;
    if (confirmed > window->confirmed) {
        window->confirmed = confirmed;
        time_round_trip(window, now);
        end_watch(window, now);
        resize(window, now);
    }
    return true;
}
