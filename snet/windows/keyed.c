/* The box that has the open windows of one key. No more than `most_open` consecutive ones can be
 * open, so they are a ring of plain data, which moves and is saved as it is. */
#include "snet/windows/windows.h"

#include <string.h>
#include <time.h>

enum { ALIGNMENT = 16, MS = 1000 * 1000, SECOND = 1000 * MS };

/* A byte for each slot follows the states, and says whether its window is open. */
struct ring {
    int64_t open;
    int64_t next;     /* to close, while any is open; not used by a tag's time */
    int64_t position; /* the records so far, or the clock's latest time */
    _Alignas(ALIGNMENT) char states[];
};

static size_t stride_of(const struct snet_windows *windows)
{
    return (windows->spec.state_size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

static char *flags_of(const struct snet_windows *windows, struct ring *ring)
{
    return ring->states + windows->most_open * stride_of(windows);
}

static int64_t slot_of(const struct snet_windows *windows, int64_t number)
{
    int64_t slot = number % windows->most_open;
    return slot < 0 ? slot + windows->most_open : slot;
}

static weir_window window_at(const struct snet_windows *windows, struct ring *ring, int64_t number,
                             int64_t slot)
{
    return (weir_window){number * windows->spec.slide, snet_window_end(windows, number),
                         ring->states + slot * stride_of(windows), windows->spec.context};
}

/* To the windows from `number` on that have started by `time`. */
static int add(weir_call *call, const struct snet_windows *windows, struct ring *ring,
               int64_t number, int64_t time)
{
    char *is_open = flags_of(windows, ring);
    int status = WEIR_OK;
    ring->next = ring->open ? ring->next : number;
    for (int64_t slot = slot_of(windows, number);
         status == WEIR_OK && number * windows->spec.slide <= time; number++) {
        ring->open += !is_open[slot];
        is_open[slot] = true;
        weir_window window = window_at(windows, ring, number, slot);
        status = windows->spec.add(call, &window);
        slot = slot + 1 < windows->most_open ? slot + 1 : 0;
    }
    return status;
}

static int close_window(weir_call *call, const struct snet_windows *windows, struct ring *ring,
                        int64_t number)
{
    int64_t slot = slot_of(windows, number);
    if (!flags_of(windows, ring)[slot])
        return WEIR_OK;
    weir_window window = window_at(windows, ring, number, slot);
    int status = windows->spec.close(call, &window);
    memset(window.state, 0, windows->spec.state_size);
    flags_of(windows, ring)[slot] = false;
    ring->open--;
    return status;
}

static int close_until(weir_call *call, int64_t time)
{
    const struct snet_windows *windows = weir_context(call);
    struct ring *ring = weir_state(call);
    int status = WEIR_OK;
    while (status == WEIR_OK && ring->open && snet_window_end(windows, ring->next) <= time)
        status = close_window(call, windows, ring, ring->next++);
    return status;
}

static int close_all(weir_call *call)
{
    weir_end(call);
    return close_until(call, INT64_MAX);
}

/* Each window is passed in turn, at the latest when the input ends. So this needs no `finish`. */
static int by_tag(weir_call *call)
{
    const struct snet_windows *windows = weir_context(call);
    struct ring *ring = weir_state(call);
    int list = weir_variant(call), status;
    if (list == SNET_ON_TIME) {
        int64_t time = weir_tag(call, windows->time_at);
        status = add(call, windows, ring, snet_first_window(windows, time), time);
    } else if (list == SNET_LATE) {
        status = windows->spec.late(call, &(weir_window){.context = windows->spec.context});
    } else {
        status = close_window(call, windows, ring, weir_tag(call, 0));
    }
    if (!ring->open)
        weir_end(call);
    return status;
}

static int by_count(weir_call *call)
{
    const struct snet_windows *windows = weir_context(call);
    struct ring *ring = weir_state(call);
    int64_t first = snet_first_window(windows, ring->position);
    int status = add(call, windows, ring, first > 0 ? first : 0, ring->position);
    if (status == WEIR_OK)
        status = close_until(call, ++ring->position);
    if (!ring->open && ring->position % windows->spec.slide == 0)
        weir_end(call); /* the next record would start a window, as a first one does */
    else if (status == WEIR_OK && windows->spec.timeout > 0)
        status = weir_set_timer(call, windows->spec.timeout);
    return status;
}

static int64_t nanoseconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (int64_t)now.tv_sec * SECOND + now.tv_nsec;
}

/* Also the timer hook. A clock that is set back, or another host's, must not take the ring back. */
static int by_clock(weir_call *call)
{
    const struct snet_windows *windows = weir_context(call);
    struct ring *ring = weir_state(call);
    int64_t now = nanoseconds_now() / MS;
    bool has_record = weir_variant(call) >= 0;
    bool keeps_timer = has_record && ring->open && now < snet_window_end(windows, ring->next);
    now = ring->position = now > ring->position ? now : ring->position;
    int status = close_until(call, now);
    if (status == WEIR_OK && has_record)
        status = add(call, windows, ring, snet_first_window(windows, now), now);
    if (!ring->open)
        weir_end(call);
    if (status != WEIR_OK || !ring->open || keeps_timer)
        return status;
    int64_t exact = nanoseconds_now(), whole_ms = snet_window_end(windows, ring->next) - exact / MS;
    double left = ((double)whole_ms * MS - (double)(exact % MS)) / SECOND;
    return weir_set_timer(call, left > 0 ? left : 0);
}

weir_box_spec snet_windows_box(const struct snet_windows *windows)
{
    weir_box_spec box = {.size = sizeof box, .call = by_tag};
    box.state_size = sizeof(struct ring) + windows->most_open * (stride_of(windows) + 1);
    if (windows->kind == SNET_BY_TAG)
        return box;
    box.finish = close_all;
    if (windows->kind == SNET_BY_CLOCK) {
        box.call = box.timer = by_clock;
    } else {
        box.call = by_count;
        box.timer = windows->spec.timeout > 0 ? close_all : NULL;
    }
    return box;
}
