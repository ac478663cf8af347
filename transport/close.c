/* Closing leaves nothing in flight, so that no later communicator can meet a stray block.
 *
 * A rank first hands over all that it has queued, and then joins a census. When the first census
 * ends, every rank has done so and nobody needs another receipt; so ranks fall silent, and their
 * counts of blocks sent are final. Further censuses follow until as many have been received. */
#include <stdlib.h>

#include "base/clock.h"
#include "transport/direct.h"
#include "transport/state.h"

struct closing_count {
    uint64_t sent, received;
};

static int wait_until(struct transport *transport, bool (*done)(const struct transport *))
{
    while (!done(transport)) {
        bool progress = false;
        if (transport_poll(transport, &progress, NULL))
            return WEIR_FAILED;
        int64_t waited = transport->now - transport->last_sign_of_life;
        if (progress)
            transport->last_sign_of_life = transport->now;
        else if (waited > transport->patience)
            return WEIR_FAILED;
        else
            direct_pause(transport, waited);
    }
    return WEIR_OK;
}

static bool all_sent(const struct transport *transport)
{
    for (int kind = 0; kind < 2; kind++)
        for (const struct channel *channel = transport->active[kind]; channel;
             channel = channel->next_active)
            if (channel->out.first)
                return false;
    return true;
}

static bool at_rest(const struct transport *transport)
{
    return !transport->active[TRANSPORT_CONTROL] && !transport->active[TRANSPORT_DATA];
}

static int wait_for_census(struct transport *transport, weir_error *error)
{
    (void)error;
    return wait_until(transport, direct_done);
}

static int take_census(struct transport *transport, uint64_t *in_flight)
{
    struct closing_count *counts = transport->closing_counts;
    counts[0] = (struct closing_count){transport->blocks_sent, transport->blocks_received};
    if (direct_gather_rotated(transport, counts, sizeof *counts, wait_for_census, NULL))
        return WEIR_FAILED;
    *in_flight = 0;
    for (int rank = 0; rank < transport->size; rank++)
        *in_flight += counts[rank].sent - counts[rank].received;
    return WEIR_OK;
}

static bool settle(struct transport *transport)
{
    uint64_t in_flight, before = 0;
    if (wait_until(transport, all_sent) || take_census(transport, &in_flight))
        return false;
    transport->silent = true;
    /* A census is no sign of life here: it would keep ranks waiting for a lost block forever. */
    int64_t changed = base_now();
    for (;;) {
        bool progress = false;
        if (transport_poll(transport, &progress, NULL) || take_census(transport, &in_flight))
            return false;
        if (in_flight == 0)
            return wait_until(transport, at_rest) == WEIR_OK;
        if (in_flight != before)
            changed = transport->now;
        else if (transport->now - changed > transport->patience)
            return false;
        before = in_flight;
        direct_pause(transport, transport->now - changed);
    }
}

bool transport_close(struct transport *transport, int64_t patience)
{
    if (transport->backend->set_notify)
        transport->backend->set_notify(transport->self, NULL, NULL);
    transport->closing = true;
    transport->patience = patience;
    transport->last_sign_of_life = base_now();
    transport->closing_counts = calloc(transport->size, sizeof(struct closing_count));
    bool orderly = transport->closing_counts && !transport->broken && settle(transport);
    transport_destroy(transport, orderly);
    return orderly;
}
