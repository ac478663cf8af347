/* The receiver keeps asking for bytes, and notes how many have come by when.
 *
 * It asks for little more than an eighth of what it has had, so a fast link soon fills while a slow
 * one is never left with a long queue to drain. */
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "transport/direct.h"
#include "transport/gauge.h"
#include "transport/state.h"

enum { BUFFER = 2 * 1024 * 1024, MIN_NOTES = 4 };

/* It ends with GAUGE_MAX_NOTES notes, or after `duration` with at least MIN_NOTES. */
struct pace {
    uint64_t least_in_flight;
    int64_t warm_up, spacing, duration;
};

static const struct pace between_hosts = {12 * 1024, 8 * BASE_MS, 400 * BASE_US, 18 * BASE_MS};
static const struct pace within_host = {BUFFER, 300 * BASE_US, 50 * BASE_US, 3 * BASE_MS};

struct gauge {
    struct transport *transport;
    int peer;
    const struct pace *pace;
    uint64_t received_before;
    int64_t moved, cpu;
    uint64_t request; /* a number of bytes, or 0 to stop */
    uint64_t bytes;   /* asked for so far */
    size_t offset;
    int note_count;
    struct gauge_note notes[GAUGE_MAX_NOTES];
    char buffer[BUFFER];
};

/* Polls that find nothing and the sleeps between them are no part of the cost of a byte. */
static int step(struct gauge *gauge, int (*act)(struct gauge *, weir_error *), weir_error *error)
{
    struct transport *transport = gauge->transport;
    uint64_t events = transport->events;
    int64_t cpu = base_read_clock(CLOCK_THREAD_CPUTIME_ID);
    if (act(gauge, error) || direct_poll(transport, error))
        return WEIR_FAILED;
    if (transport->events == events) {
        direct_pause(transport, (transport->now - gauge->moved) / 4);
    } else {
        gauge->cpu += base_read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu;
        gauge->moved = transport->now;
    }
    return WEIR_OK;
}

static char *take_buffer(struct gauge *gauge)
{
    if (gauge->offset + gauge->request > BUFFER)
        gauge->offset = 0;
    char *start = gauge->buffer + gauge->offset;
    gauge->offset += gauge->request;
    gauge->bytes += gauge->request;
    return start;
}

static int await_request(struct gauge *gauge, weir_error *error)
{
    return direct_receive(gauge->transport, gauge->peer, &gauge->request, sizeof gauge->request,
                          error);
}

static int answer(struct gauge *gauge, weir_error *error)
{
    if (!transport_tally_done(&gauge->transport->direct_receives))
        return WEIR_OK;
    if (gauge->request > BUFFER)
        return transport_malformed(gauge->transport, gauge->peer, "it asks for too much", error);
    if (direct_send(gauge->transport, gauge->peer, take_buffer(gauge), gauge->request, error))
        return WEIR_FAILED;
    return await_request(gauge, error);
}

static int serve(struct gauge *gauge, weir_error *error)
{
    if (await_request(gauge, error))
        return WEIR_FAILED;
    while (!transport_tally_done(&gauge->transport->direct_receives) || gauge->request)
        if (step(gauge, answer, error))
            return WEIR_FAILED;
    return direct_wait(gauge->transport, error);
}

static uint64_t received(const struct gauge *gauge)
{
    return gauge->transport->direct_receives.bytes - gauge->received_before;
}

/* Requests are a third of what may be in flight, so the link has work while one travels. */
static int ask(struct gauge *gauge, weir_error *error)
{
    uint64_t limit = received(gauge) / 8;
    limit = limit > gauge->pace->least_in_flight ? limit : gauge->pace->least_in_flight;
    limit = wire_least(limit, BUFFER * 3 / 4);
    if (gauge->bytes - received(gauge) + limit / 3 > limit ||
        !transport_tally_done(&gauge->transport->direct_sends))
        return WEIR_OK;
    gauge->request = limit / 3;
    if (direct_receive(gauge->transport, gauge->peer, take_buffer(gauge), gauge->request, error))
        return WEIR_FAILED;
    return direct_send(gauge->transport, gauge->peer, &gauge->request, sizeof gauge->request,
                       error);
}

/* Waits until more has come. Adds the wait to `*elapsed`, but at most `cap`: time for which an end
 * was off its core must not pass for time spent on the link. */
static int await_bytes(struct gauge *gauge, int64_t *elapsed, int64_t cap, weir_error *error)
{
    int64_t start = base_now();
    for (uint64_t seen = received(gauge); received(gauge) == seen;)
        if (step(gauge, ask, error))
            return WEIR_FAILED;
    int64_t waited = base_now() - start;
    *elapsed += waited < cap ? waited : cap;
    return WEIR_OK;
}

static int take_notes(struct gauge *gauge, weir_error *error)
{
    const struct pace *pace = gauge->pace;
    for (int64_t elapsed = 0; elapsed < pace->warm_up;)
        if (await_bytes(gauge, &elapsed, pace->warm_up / 6, error))
            return WEIR_FAILED;
    int64_t elapsed = 0, next = 0;
    while (gauge->note_count < (elapsed < pace->duration ? GAUGE_MAX_NOTES : MIN_NOTES)) {
        if (await_bytes(gauge, &elapsed, pace->duration / 5, error))
            return WEIR_FAILED;
        int64_t now = base_now();
        if (now >= next) {
            gauge->notes[gauge->note_count].time = now;
            gauge->notes[gauge->note_count++].bytes = received(gauge);
            next = now + pace->spacing;
        }
    }
    return WEIR_OK;
}

static int draw(struct gauge *gauge, weir_error *error)
{
    static const uint64_t stop = 0;
    if (take_notes(gauge, error) ||
        direct_send(gauge->transport, gauge->peer, &stop, sizeof stop, error))
        return WEIR_FAILED;
    return direct_wait(gauge->transport, error);
}

int gauge_link(struct transport *transport, int peer, bool same_host, struct gauge_reading *reading,
               weir_error *error)
{
    struct gauge *gauge = malloc(sizeof *gauge);
    if (!gauge) {
        transport->broken = true;
        return base_no_memory(error);
    }
    /* Touching every page now keeps page faults out of the measurement. */
    explicit_bzero(gauge, sizeof *gauge);
    gauge->transport = transport;
    gauge->peer = peer;
    gauge->pace = same_host ? &within_host : &between_hosts;
    gauge->moved = base_now();
    gauge->received_before = transport->direct_receives.bytes;
    int status = transport->rank < peer ? serve(gauge, error) : draw(gauge, error);
    *reading = (struct gauge_reading){gauge_bandwidth(gauge->notes, gauge->note_count),
                                      (double)gauge->bytes, (double)gauge->cpu / BASE_SECOND};
    free(gauge);
    return status;
}
