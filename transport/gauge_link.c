/* The receiver times a few round trips. Then it keeps asking for bytes until they come no faster,
 * and notes how many have come by when.
 *
 * It keeps in flight an eighth of what it has had, or a few times what comes in a round trip. So a
 * fast link soon fills, while a slow one is never left with a long queue to drain. A link that
 * holds more than MOST_IN_FLIGHT delivers in bursts, and the rate within those is its bandwidth. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/clamp.h"
#include "base/clock.h"
#include "base/error.h"
#include "transport/direct.h"
#include "transport/gauge.h"
#include "transport/state.h"

enum {
    BUFFER = 2 * 1024 * 1024,         /* nobody reads it, so transfers may overlap there */
    MOST_IN_FLIGHT = 8 * 1024 * 1024, /* twice the most that Linux lets a socket have by default */
    ROUND_TRIPS_IN_FLIGHT = 3,        /* to keep ahead of TCP, which doubles in each */
    MIN_NOTES = 4,
    PINGS = 6,
    PING_TIME = 20 * BASE_MS /* a round trip this long owes little to the scheduler */
};

/* A rate that rises by less than this in a round trip has met the link's limit. */
static const double GROWTH = 1.25;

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
    int64_t moved, cpu, round_trip;
    double carried; /* bytes in a round trip, of late */
    bool asking;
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

static int request(struct gauge *gauge, uint64_t bytes, weir_error *error)
{
    gauge->request = bytes;
    if (direct_receive(gauge->transport, gauge->peer, take_buffer(gauge), gauge->request, error))
        return WEIR_FAILED;
    return direct_send(gauge->transport, gauge->peer, &gauge->request, sizeof gauge->request,
                       error);
}

/* Requests are at most a third of what may be in flight, so the link has work while one travels. */
static int ask(struct gauge *gauge, weir_error *error)
{
    uint64_t limit = base_clamp(received(gauge) / 8, gauge->pace->least_in_flight, BUFFER);
    limit = base_clamp((int64_t)(ROUND_TRIPS_IN_FLIGHT * gauge->carried), limit, MOST_IN_FLIGHT);
    uint64_t bytes = wire_least(limit / 3, BUFFER / 4);
    if (!gauge->asking || gauge->bytes - received(gauge) + bytes > limit ||
        !transport_tally_done(&gauge->transport->direct_sends))
        return WEIR_OK;
    return request(gauge, bytes, error);
}

/* The first ping may have to wait for the peer, or for a connection to it. */
static int time_round_trip(struct gauge *gauge, weir_error *error)
{
    gauge->round_trip = INT64_MAX;
    for (int64_t ping = 0, spent = 0; ping < PINGS && spent < PING_TIME; ping++) {
        int64_t start = base_now();
        if (request(gauge, WIRE_WORD, error))
            return WEIR_FAILED;
        while (!direct_done(gauge->transport))
            if (step(gauge, ask, error))
                return WEIR_FAILED;
        int64_t taken = base_now() - start;
        gauge->round_trip = base_min(gauge->round_trip, taken);
        spent += ping ? taken : 0;
    }
    gauge->cpu = 0;
    return WEIR_OK;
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

/* Compares the rates of successive spans, each from one arrival to just before another. A span is a
 * little less than a round trip, so that it holds exactly one burst while the link is not full. */
static int fill_link(struct gauge *gauge, weir_error *error)
{
    const int64_t warm_up = gauge->pace->warm_up, round_trip = gauge->round_trip;
    const int64_t span = base_max(round_trip * 7 / 8, warm_up / 4);
    struct gauge_note start = {0};
    double best = 0;
    /* On a long link TCP's own growth may pause for a round trip, as its buffers catch up. */
    const int enough = round_trip > warm_up / 4 ? 2 : 1;
    int flat_spans = 0;
    gauge->asking = true;
    for (int64_t elapsed = 0; flat_spans < enough || elapsed < warm_up;) {
        uint64_t before = received(gauge);
        if (await_bytes(gauge, &elapsed, base_max(warm_up / 6, round_trip), error))
            return WEIR_FAILED;
        int64_t now = base_now();
        if (!start.time) {
            start = (struct gauge_note){now, before};
        } else if (now - start.time >= span) {
            gauge->carried =
                (double)(before - start.bytes) * (double)round_trip / (double)(now - start.time);
            flat_spans = gauge->carried > GROWTH * best ? 0 : flat_spans + 1;
            best = fmax(best, gauge->carried);
            start = (struct gauge_note){now, before};
        }
        double so_far = (double)(received(gauge) - start.bytes);
        gauge->carried = fmax(gauge->carried, so_far * fmin((double)round_trip / (double)span, 1));
    }
    return WEIR_OK;
}

/* What is in flight lasts for a round trip, so the asking ends that much earlier. */
static int take_notes(struct gauge *gauge, weir_error *error)
{
    const struct pace *pace = gauge->pace;
    for (int64_t elapsed = 0, next = 0; gauge->note_count < GAUGE_MAX_NOTES;) {
        uint64_t blocks_to_come = (gauge->bytes - received(gauge)) / TRANSPORT_BLOCK;
        gauge->asking = gauge->note_count + blocks_to_come < MIN_NOTES ||
                        elapsed + gauge->round_trip < pace->duration;
        if (!gauge->asking && received(gauge) == gauge->bytes)
            break;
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
    if (time_round_trip(gauge, error) || fill_link(gauge, error) || take_notes(gauge, error) ||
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
    *reading = (struct gauge_reading){.bandwidth = gauge_bandwidth(gauge->notes, gauge->note_count),
                                      .latency = (double)gauge->round_trip / 2 / BASE_SECOND,
                                      .bytes = (double)gauge->bytes,
                                      .cpu_seconds = (double)gauge->cpu / BASE_SECOND};
    free(gauge);
    return status;
}
