#include "transport/direct.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "transport/state.h"

enum { MIN_PAUSE = 10 * BASE_US, MAX_PAUSE = BASE_MS };

static int start_blocks(struct transport *transport, struct transport_transfer whole,
                        int (*start)(struct transport *, struct transport_transfer, weir_error *),
                        weir_error *error)
{
    for (size_t offset = 0; offset < whole.size; offset += TRANSPORT_BLOCK) {
        struct transport_transfer block = whole;
        block.data = (char *)whole.data + offset;
        block.size = wire_least(whole.size - offset, TRANSPORT_BLOCK);
        if (start(transport, block, error))
            return WEIR_FAILED;
    }
    return WEIR_OK;
}

int direct_send_tallied(struct transport *transport, int to, const void *data, size_t size,
                        struct transport_tally *tally, weir_error *error)
{
    struct transport_transfer whole = {to, TRANSPORT_DIRECT, (void *)data, size, tally};
    return start_blocks(transport, whole, transport_start_send, error);
}

int direct_receive_tallied(struct transport *transport, int from, void *data, size_t size,
                           struct transport_tally *tally, weir_error *error)
{
    struct transport_transfer whole = {from, TRANSPORT_DIRECT, data, size, tally};
    return start_blocks(transport, whole, transport_start_receive, error);
}

int direct_send(struct transport *transport, int to, const void *data, size_t size,
                weir_error *error)
{
    return direct_send_tallied(transport, to, data, size, &transport->direct_sends, error);
}

int direct_receive(struct transport *transport, int from, void *data, size_t size,
                   weir_error *error)
{
    return direct_receive_tallied(transport, from, data, size, &transport->direct_receives, error);
}

int direct_poll(struct transport *transport, weir_error *error)
{
    const struct transport_backend *backend = transport->backend;
    transport->now = base_now();
    int status = backend->deserted && backend->deserted(transport->self)
                     ? base_fail(error, "another rank failed while the run was starting")
                     : backend->poll(transport->self, error);
    transport->broken |= status != WEIR_OK;
    return status;
}

void direct_pause(struct transport *transport, int64_t waited)
{
    int64_t pause = MIN_PAUSE + waited / 16;
    transport->backend->pause(transport->self, pause < MAX_PAUSE ? pause : MAX_PAUSE);
}

bool direct_done(const struct transport *transport)
{
    return transport_tally_done(&transport->direct_sends) &&
           transport_tally_done(&transport->direct_receives);
}

int direct_wait(struct transport *transport, weir_error *error)
{
    for (int64_t moved = base_now(); !direct_done(transport);) {
        uint64_t events = transport->events;
        if (direct_poll(transport, error))
            return WEIR_FAILED;
        if (transport->events != events)
            moved = transport->now;
        else
            direct_pause(transport, transport->now - moved);
    }
    return WEIR_OK;
}

/* Bruck's algorithm: what a rank holds doubles in each round. */
int direct_gather_rotated(struct transport *transport, void *all, size_t size,
                          int (*wait)(struct transport *transport, weir_error *error),
                          weir_error *error)
{
    int rank = transport->rank, ranks = transport->size;
    for (int held = 1; held < ranks; held *= 2) {
        size_t bytes = wire_least(held, ranks - held) * size;
        if (direct_receive(transport, (rank + held) % ranks, (char *)all + held * size, bytes,
                           error) ||
            direct_send(transport, (rank + ranks - held) % ranks, all, bytes, error) ||
            wait(transport, error))
            return WEIR_FAILED;
    }
    return WEIR_OK;
}

static void reverse(char *bytes, size_t size)
{
    for (size_t i = 0; i < size / 2; i++) {
        char byte = bytes[i];
        bytes[i] = bytes[size - 1 - i];
        bytes[size - 1 - i] = byte;
    }
}

int transport_gather_all(struct transport *transport, const void *mine, size_t size, void *all,
                         weir_error *error)
{
    if (size == 0)
        return WEIR_OK;
    memmove(all, mine, size);
    if (direct_gather_rotated(transport, all, size, direct_wait, error))
        return WEIR_FAILED;
    /* Three reversals rotate without memory, whose lack on one rank would strand the others. */
    size_t total = transport->size * size, before = transport->rank * size;
    reverse(all, total);
    reverse(all, before);
    reverse((char *)all + before, total - before);
    return WEIR_OK;
}

/* Down a binomial tree. */
static int spread(struct transport *transport, void *data, size_t size, weir_error *error)
{
    int rank = transport->rank;
    for (int reached = 1; reached < transport->size; reached *= 2) {
        int status = WEIR_OK;
        if (rank < reached && rank + reached < transport->size)
            status = direct_send(transport, rank + reached, data, size, error);
        else if (rank >= reached && rank < 2 * reached)
            status = direct_receive(transport, rank - reached, data, size, error);
        if (status || direct_wait(transport, error))
            return WEIR_FAILED;
    }
    return WEIR_OK;
}

int transport_broadcast(struct transport *transport, void **data, size_t *size, weir_error *error)
{
    if (spread(transport, size, sizeof *size, error))
        return WEIR_FAILED;
    if (transport->rank == 0)
        return spread(transport, *data, *size, error);
    *data = malloc(*size ? *size : 1);
    if (!*data) {
        transport->broken = true;
        return base_no_memory(error);
    }
    if (spread(transport, *data, *size, error) == WEIR_OK)
        return WEIR_OK;
    free(*data);
    *data = NULL;
    return WEIR_FAILED;
}
