/* The receiver times a few round trips. Then it keeps asking for bytes until they come no faster,
 * and notes how many have come by when.
 *
 * It keeps in flight an eighth of what it has had, or a few times what comes in a round trip. So a
 * fast link soon fills, while a slow one is never left with a long queue to drain. A link that
 * holds more than MOST_IN_FLIGHT delivers in bursts, and the rate within those is its bandwidth.
 *
 * Each link is a state machine that advances when bytes arrive, so that many can run at once. */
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

enum phase { DONE, SERVING, PINGING, FILLING, NOTING };

/* One end of one link. */
struct gauge {
    struct transport *transport;
    int peer;
    const struct pace *pace; /* NULL if only the latency is wanted */
    char *buffer;
    enum phase phase;
    struct transport_tally sends, receives;
    uint64_t request; /* a number of bytes, or 0 to stop */
    uint64_t bytes;   /* asked for so far */
    size_t offset;
    int64_t cpu;

    /* The rest is the receiver's. */
    struct gauge_note latest; /* arrival */
    int64_t elapsed;          /* in this phase */
    int pings;
    int64_t round_trip;
    struct gauge_note span;       /* the start of the present one */
    double carried, most_carried; /* bytes in a round trip: of late, and in any span */
    int flat_spans;
    int note_count;
    struct gauge_note notes[GAUGE_MAX_NOTES];
};

static char *take_buffer(struct gauge *gauge)
{
    if (gauge->offset + gauge->request > BUFFER)
        gauge->offset = 0;
    char *start = gauge->buffer + gauge->offset;
    gauge->offset += gauge->request;
    gauge->bytes += gauge->request;
    return start;
}

/* ---- The sender */

static int await_request(struct gauge *gauge, weir_error *error)
{
    return direct_receive_tallied(gauge->transport, gauge->peer, &gauge->request,
                                  sizeof gauge->request, &gauge->receives, error);
}

static int answer(struct gauge *gauge, weir_error *error)
{
    if (!transport_tally_done(&gauge->receives))
        return WEIR_OK;
    if (gauge->request > BUFFER)
        return transport_malformed(gauge->transport, gauge->peer, "it asks for too much", error);
    if (!gauge->request) {
        gauge->phase = DONE;
        return WEIR_OK;
    }
    return direct_send(gauge->transport, gauge->peer, take_buffer(gauge), gauge->request, error) ||
           await_request(gauge, error);
}

/* ---- The receiver */

static int request(struct gauge *gauge, uint64_t bytes, weir_error *error)
{
    gauge->request = bytes;
    return direct_receive_tallied(gauge->transport, gauge->peer, take_buffer(gauge), bytes,
                                  &gauge->receives, error) ||
           direct_send_tallied(gauge->transport, gauge->peer, &gauge->request,
                               sizeof gauge->request, &gauge->sends, error);
}

/* Requests are at most a third of what may be in flight, so the link has work while one travels. */
static int ask(struct gauge *gauge, weir_error *error)
{
    uint64_t received = gauge->receives.bytes;
    uint64_t limit = base_clamp(received / 8, gauge->pace->least_in_flight, BUFFER);
    limit = base_clamp((int64_t)(ROUND_TRIPS_IN_FLIGHT * gauge->carried), limit, MOST_IN_FLIGHT);
    uint64_t bytes = wire_least(limit / 3, BUFFER / 4);
    if (gauge->bytes - received + bytes > limit || !transport_tally_done(&gauge->sends))
        return WEIR_OK;
    return request(gauge, bytes, error);
}

static void enter(struct gauge *gauge, enum phase phase)
{
    gauge->phase = phase;
    gauge->elapsed = 0;
}

/* The first ping may have to wait for the peer, or for a connection to it. */
static void time_round_trip(struct gauge *gauge, int64_t taken)
{
    gauge->round_trip = gauge->pings ? base_min(gauge->round_trip, taken) : taken;
    gauge->elapsed += gauge->pings ? taken : 0;
    gauge->cpu = 0;
    if (++gauge->pings == PINGS || gauge->elapsed >= PING_TIME)
        enter(gauge, gauge->pace ? FILLING : DONE);
}

/* Compares the rates of successive spans, each from one arrival to just before another. A span is a
 * little less than a round trip, so that it holds exactly one burst while the link is not full. */
static void fill_link(struct gauge *gauge, int64_t now)
{
    const int64_t warm_up = gauge->pace->warm_up, round_trip = gauge->round_trip;
    const int64_t span = base_max(round_trip * 7 / 8, warm_up / 4);
    /* Time for which an end was off its core must not pass for time spent on the link. */
    gauge->elapsed += base_min(now - gauge->latest.time, base_max(warm_up / 6, round_trip));
    struct gauge_note before = {now, gauge->latest.bytes};
    if (!gauge->span.time) {
        gauge->span = before;
    } else if (now - gauge->span.time >= span) {
        gauge->carried = (double)(before.bytes - gauge->span.bytes) * (double)round_trip /
                         (double)(now - gauge->span.time);
        bool grew = gauge->carried > GROWTH * gauge->most_carried;
        gauge->flat_spans = grew ? 0 : gauge->flat_spans + 1;
        gauge->most_carried = fmax(gauge->most_carried, gauge->carried);
        gauge->span = before;
    }
    double so_far = (double)(gauge->receives.bytes - gauge->span.bytes);
    gauge->carried = fmax(gauge->carried, so_far * fmin((double)round_trip / (double)span, 1));
    /* On a long link TCP's own growth may pause for a round trip, as its buffers catch up. */
    const int enough = round_trip > warm_up / 4 ? 2 : 1;
    if (gauge->flat_spans >= enough && gauge->elapsed >= warm_up)
        enter(gauge, NOTING);
}

static void take_note(struct gauge *gauge, int64_t now)
{
    gauge->elapsed += base_min(now - gauge->latest.time, gauge->pace->duration / 5);
    if (!gauge->note_count ||
        now >= gauge->notes[gauge->note_count - 1].time + gauge->pace->spacing)
        gauge->notes[gauge->note_count++] = (struct gauge_note){now, gauge->receives.bytes};
}

/* What is in flight lasts for a round trip, so the asking ends that much earlier. */
static bool needs_more_notes(const struct gauge *gauge)
{
    uint64_t blocks_to_come = (gauge->bytes - gauge->receives.bytes) / TRANSPORT_BLOCK;
    return gauge->note_count + blocks_to_come < MIN_NOTES ||
           gauge->elapsed + gauge->round_trip < gauge->pace->duration;
}

static void note_arrival(struct gauge *gauge)
{
    int64_t now = base_now();
    if (gauge->phase == PINGING)
        time_round_trip(gauge, now - gauge->latest.time);
    else if (gauge->phase == FILLING)
        fill_link(gauge, now);
    else
        take_note(gauge, now);
    gauge->latest = (struct gauge_note){now, gauge->receives.bytes};
}

static int draw(struct gauge *gauge, weir_error *error)
{
    static const uint64_t stop = 0;
    if (gauge->receives.bytes != gauge->latest.bytes)
        note_arrival(gauge);
    bool drained = transport_tally_done(&gauge->receives);
    if (gauge->phase == PINGING) {
        if (!drained || !transport_tally_done(&gauge->sends))
            return WEIR_OK;
        gauge->latest.time = base_now();
        return request(gauge, WIRE_WORD, error);
    }
    if (gauge->phase == FILLING)
        return ask(gauge, error);
    if (gauge->phase == NOTING && gauge->note_count < GAUGE_MAX_NOTES) {
        if (needs_more_notes(gauge))
            return ask(gauge, error);
        if (!drained)
            return WEIR_OK;
    }
    gauge->phase = DONE;
    return direct_send(gauge->transport, gauge->peer, &stop, sizeof stop, error);
}

/* ---- All links together */

/* Polls that find nothing and the sleeps between them are no part of the cost of a byte. */
static int run(struct transport *transport, struct gauge *gauges, int count, weir_error *error)
{
    const struct gauge *end = gauges + count;
    for (struct gauge *gauge = gauges; gauge < end; gauge++)
        if (gauge->phase == SERVING && await_request(gauge, error))
            return WEIR_FAILED;
    int64_t moved = base_now();
    for (bool any = true; any;) {
        uint64_t events = transport->events;
        int64_t cpu = base_read_clock(CLOCK_THREAD_CPUTIME_ID);
        if (direct_poll(transport, error))
            return WEIR_FAILED;
        any = false;
        for (struct gauge *gauge = gauges; gauge < end; gauge++) {
            if (gauge->phase != DONE && (gauge->phase == SERVING ? answer : draw)(gauge, error))
                return WEIR_FAILED;
            any |= gauge->phase != DONE;
        }
        if (transport->events == events) {
            direct_pause(transport, (transport->now - moved) / 4);
            continue;
        }
        cpu = base_read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu;
        for (struct gauge *gauge = gauges; gauge < end; gauge++)
            gauge->cpu += cpu;
        moved = transport->now;
    }
    return direct_wait(transport, error);
}

int gauge_links(struct transport *transport, enum gauge_kind kind, const int *peers, int count,
                struct gauge_reading *readings, weir_error *error)
{
    static const struct pace *const paces[] = {[GAUGE_WITHIN_HOST] = &within_host,
                                               [GAUGE_BETWEEN_HOSTS] = &between_hosts,
                                               [GAUGE_LATENCY_ONLY] = NULL};
    struct gauge *gauges = malloc(count * sizeof *gauges + BUFFER);
    if (!gauges) {
        transport->broken = true;
        return base_no_memory(error);
    }
    char *buffer = (char *)(gauges + count);
    /* Touching every page now keeps page faults out of the measurement. */
    explicit_bzero(buffer, paces[kind] ? BUFFER : PINGS * WIRE_WORD);
    for (int i = 0; i < count; i++)
        gauges[i] = (struct gauge){transport,
                                   peers[i],
                                   paces[kind],
                                   buffer,
                                   peers[i] < 0                 ? DONE
                                   : transport->rank < peers[i] ? SERVING
                                                                : PINGING,
                                   .sends.total = &transport->direct_sends,
                                   .receives.total = &transport->direct_receives};
    int status = run(transport, gauges, count, error);
    for (int i = 0; i < count; i++)
        readings[i] = (struct gauge_reading){
            .bandwidth = gauge_bandwidth(gauges[i].notes, gauges[i].note_count),
            .latency = (double)gauges[i].round_trip / 2 / BASE_SECOND,
            .bytes = (double)gauges[i].bytes,
            .cpu_seconds = (double)gauges[i].cpu / BASE_SECOND};
    free(gauges);
    return status;
}
