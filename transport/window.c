#include "transport/window.h"

#include "base/clock.h"
#include "transport/wire.h"

enum {
    HORIZON = 12 * BASE_MS, /* a few of the kernel's time slices */
    /* Beyond what the link carries, so that the window finds out when it can carry more. */
    HEADROOM = 96 * 1024,
    MAX_CARRIED = 16 * 1024 * 1024,
};

_Static_assert((int)HEADROOM >= (int)WIRE_RECEIPT_STEP, "a full window must earn a receipt");

int64_t window_blocked(const struct window *window, int64_t now)
{
    return window->blocked + (window->blocked_since ? now - window->blocked_since : 0);
}

bool window_admits(struct window *window, int64_t now)
{
    bool open = window->sent - window->confirmed < window->carried + HEADROOM;
    window->blocked = window_blocked(window, now);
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

/* Grows as soon as the link has carried more. Shrinks only after an epoch spent mostly waiting,
 * since otherwise it was the sender that set the pace. */
static void resize(struct window *window, int64_t now)
{
    enum { MAX_ROUND_TRIP = 100 * BASE_MS }; /* anything longer was a stall */
    int64_t horizon = HORIZON + (window->round_trip < MAX_ROUND_TRIP ? window->round_trip : 0);
    int64_t elapsed = now - window->epoch.start;
    uint64_t carried = window->confirmed - window->epoch.confirmed;
    if (elapsed >= horizon) {
        int64_t blocked = window_blocked(window, now);
        carried = (uint64_t)((double)carried * (double)horizon / (double)elapsed);
        if (2 * (blocked - window->epoch.blocked) > elapsed)
            window->carried = (window->carried + carried) / 2;
        window->epoch.start = now;
        window->epoch.blocked = blocked;
        window->epoch.confirmed = window->confirmed;
    }
    window->carried =
        wire_least(carried > window->carried ? carried : window->carried, MAX_CARRIED);
}

bool window_confirm(struct window *window, uint64_t confirmed, int64_t now)
{
    if (confirmed > window->sent)
        return false;
    if (confirmed > window->confirmed) {
        window->confirmed = confirmed;
        time_round_trip(window, now);
        resize(window, now);
    }
    return true;
}
