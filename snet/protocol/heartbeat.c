#include "snet/protocol/heartbeat.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/number.h"
#include "transport/supervisor.h"

#include <math.h>
#include <stdlib.h>

enum { BEATS_IN_LIMIT = 8 };
static const double SHORTEST_BEAT = 0.001, LONGEST_BEAT = 1;

/* A ping or pong is no reason for another. */
static void send_beat(struct snet_heartbeat *heartbeat, enum snet_message_kind kind, int to)
{
    struct snet_core *core = heartbeat->core;
    snet_begin(core, kind);
    snet_send(core, to);
    heartbeat->peers[to].covered++;
}

static void on_ping(void *module, struct snet_incoming *message)
{
    struct snet_heartbeat *heartbeat = module;
    send_beat(heartbeat, SNET_PONG, message->from);
}

static void on_pong(void *module, struct snet_incoming *message)
{
    struct snet_heartbeat *heartbeat = module;
    struct snet_heartbeat_peer *peer = &heartbeat->peers[message->from];
    message->words.failed |= !peer->owes_pong;
    peer->owes_pong = false;
}

static void check(struct snet_heartbeat *heartbeat, int rank, int64_t last_beat, double seconds)
{
    struct snet_core *core = heartbeat->core;
    struct snet_heartbeat_peer *peer = &heartbeat->peers[rank];
    if (peer->owes_pong) {
        bool heard = transport_traffic(core->wire.transport, rank).last_heard > last_beat;
        peer->silence = heard ? 0 : peer->silence + seconds;
    } else if (peer->covered != core->wire.sent_to[rank] || rank == 0 || core->rank == 0) {
        peer->covered = core->wire.sent_to[rank];
        peer->owes_pong = true;
        peer->silence = 0;
        send_beat(heartbeat, SNET_PING, rank);
    }
    if (peer->owes_pong && peer->silence >= core->options.silence_limit) {
        if (!core->options.communicator) /* or its ranks are not the launcher's */
            transport_note_silence(rank);
        snet_fail(core,
                  "rank %d (%s) has not answered rank %d (%s) for %s; --silence-limit sets that",
                  rank, core->members[rank].name, core->rank, core->members[core->rank].name,
                  base_format_time(core->options.silence_limit).text);
    }
}

int64_t snet_heartbeat_poll(struct snet_heartbeat *heartbeat, int64_t now)
{
    struct snet_core *core = heartbeat->core;
    double limit = core->options.silence_limit;
    if (core->ranks == 1 || limit < 0)
        return BASE_SECOND;
    double beat = fmax(fmin(limit / BEATS_IN_LIMIT, LONGEST_BEAT), SHORTEST_BEAT);
    int64_t last_beat = heartbeat->last_beat;
    double passed = (double)(now - last_beat) / BASE_SECOND;
    if (passed < beat)
        return (int64_t)((beat - passed) * BASE_SECOND) + 1;
    /* Time in which this rank did not run, as when the whole job is suspended, is nobody's fault.
     */
    for (int rank = 0; rank < core->ranks; rank++)
        if (rank != core->rank)
            check(heartbeat, rank, last_beat, fmin(passed, 2 * beat));
    heartbeat->last_beat = now;
    return (int64_t)(beat * BASE_SECOND);
}

int snet_heartbeat_open(struct snet_heartbeat *heartbeat, struct snet_core *core, weir_error *error)
{
    heartbeat->core = core;
    snet_handle(core, SNET_PING, on_ping, heartbeat);
    snet_handle(core, SNET_PONG, on_pong, heartbeat);
    heartbeat->peers = calloc(core->ranks, sizeof *heartbeat->peers);
    return heartbeat->peers ? WEIR_OK : base_no_memory(error);
}

void snet_heartbeat_free(struct snet_heartbeat *heartbeat)
{
    free(heartbeat->peers);
}
