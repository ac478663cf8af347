/* Times the round trips to many peers at once.
 *
 * Both ends of a pair send a word, and another whenever one arrives. So from sending one word to
 * the arrival of the peer's next is a round trip. */
#include <stdlib.h>

#include "base/clamp.h"
#include "base/clock.h"
#include "base/error.h"
#include "transport/direct.h"
#include "transport/gauge.h"
#include "transport/state.h"

enum { WORDS = 5 }; /* the first may have to wait for the peer, or for a connection to it */

struct exchange {
    struct transport_tally arrivals;
    uint64_t word;
    int seen;
    int64_t sent[WORDS], round_trip;
};

static int advance(struct transport *transport, int peer, struct exchange *exchange,
                   weir_error *error)
{
    static const uint64_t word = 0;
    if (exchange->seen > WORDS || !transport_tally_done(&exchange->arrivals))
        return WEIR_OK;
    int next = exchange->seen++;
    int64_t now = base_now();
    exchange->round_trip =
        next < 2 ? INT64_MAX : base_min(exchange->round_trip, now - exchange->sent[next - 2]);
    if (next == WORDS)
        return WEIR_OK;
    exchange->sent[next] = now;
    exchange->arrivals.total = &transport->direct_receives;
    struct transport_transfer arrival = {peer, TRANSPORT_DIRECT, &exchange->word, sizeof word,
                                         &exchange->arrivals};
    return transport_start_receive(transport, arrival, error) ||
           direct_send(transport, peer, &word, sizeof word, error);
}

static int exchange_all(struct transport *transport, const int *peers, int count,
                        struct exchange *exchanges, weir_error *error)
{
    for (int64_t moved = base_now();;) {
        uint64_t events = transport->events;
        if (direct_poll(transport, error))
            return WEIR_FAILED;
        for (int i = 0; i < count; i++)
            if (peers[i] >= 0 && advance(transport, peers[i], &exchanges[i], error))
                return WEIR_FAILED;
        if (direct_done(transport))
            return WEIR_OK;
        if (transport->events != events)
            moved = transport->now;
        else
            direct_pause(transport, (transport->now - moved) / 4);
    }
}

int gauge_latencies(struct transport *transport, const int *peers, int count, float *latencies,
                    weir_error *error)
{
    struct exchange *exchanges = calloc(count, sizeof *exchanges);
    if (!exchanges)
        return base_no_memory(error);
    int status = exchange_all(transport, peers, count, exchanges, error);
    for (int i = 0; i < count; i++)
        latencies[i] = (float)exchanges[i].round_trip / 2 / BASE_SECOND;
    free(exchanges);
    return status;
}
