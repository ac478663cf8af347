#include "snet/protocol/heartbeat.h"

#include "base/clock.h"
#include "base/number.h"

#include <math.h>

enum { BEATS_IN_LIMIT = 8 };
static const double SHORTEST_BEAT = 0.001, LONGEST_BEAT = 1;

/* A pulse is no reason for another. */
static void send_pulse(weir_run *run, enum snet_message_kind kind, int to)
{
    bool written = run->wire->peers[to].written;
    snet_begin(run, kind);
    snet_send(run, to);
    run->wire->peers[to].written = written;
}

void snet_on_ping(weir_run *run, struct snet_incoming *message)
{
    send_pulse(run, SNET_PONG, message->from);
}

void snet_on_pong(weir_run *run, struct snet_incoming *message)
{
    struct snet_peer *peer = &run->wire->peers[message->from];
    message->words.failed |= !peer->owes_pong;
    peer->owes_pong = false;
}

static void check(weir_run *run, int rank, int64_t last_beat, double seconds)
{
    struct snet_peer *peer = &run->wire->peers[rank];
    if (peer->owes_pong) {
        bool heard = transport_traffic(run->transport, rank).last_heard > last_beat;
        peer->silence = heard ? 0 : peer->silence + seconds;
    } else if (peer->written || rank == 0 || run->rank == 0) {
        peer->written = false;
        peer->owes_pong = true;
        peer->silence = 0;
        send_pulse(run, SNET_PING, rank);
    }
    if (peer->owes_pong && peer->silence >= run->options.silence_limit)
        snet_fail(run,
                  "rank %d (%s) has not answered rank %d (%s) for %s; --silence-limit sets that",
                  rank, run->members[rank].name, run->rank, run->members[run->rank].name,
                  base_format_time(run->options.silence_limit).text);
}

int64_t snet_pulse_poll(weir_run *run, int64_t now)
{
    double limit = run->options.silence_limit;
    if (run->ranks == 1 || limit < 0)
        return BASE_SECOND;
    double beat = fmax(fmin(limit / BEATS_IN_LIMIT, LONGEST_BEAT), SHORTEST_BEAT);
    int64_t last_beat = run->wire->last_beat;
    double passed = (double)(now - last_beat) / BASE_SECOND;
    if (passed < beat)
        return (int64_t)((beat - passed) * BASE_SECOND) + 1;
    /* Time in which this rank did not run, as when the whole job is suspended, is nobody's fault.
     */
    for (int rank = 0; rank < run->ranks; rank++)
        if (rank != run->rank)
            check(run, rank, last_beat, fmin(passed, 2 * beat));
    run->wire->last_beat = now;
    return (int64_t)(beat * BASE_SECOND);
}
