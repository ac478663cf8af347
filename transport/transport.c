/* Sending and polling: the part of a transport that joins its channels to its back end. */
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "transport/state.h"

/* A poll goes on while things move, but its caller has other duties. */
enum { MAX_POLL_TIME = 500 * BASE_US };

struct transport *transport_create(const struct transport_backend *backend, void *self, int rank,
                                   int size)
{
    struct transport *transport = calloc(1, sizeof *transport + size * sizeof(struct peer));
    if (!transport)
        return NULL;
    transport->backend = backend;
    transport->self = self;
    transport->rank = rank;
    transport->size = size;
    transport->now = base_now();
    for (int peer = 0; peer < size; peer++)
        transport->peers[peer].traffic.last_heard = transport->now;
    return transport;
}

void transport_destroy(struct transport *transport, bool orderly)
{
    /* Memory that the network may yet read or write can only be left to the end of the process. */
    if (!transport->backend->close(transport->self, orderly))
        return;
    for (int kind = 0; kind < 2; kind++) {
        for (struct channel *channel = transport->active[kind]; channel;
             channel = channel->next_active) {
            outbox_clear(transport, &channel->out);
            inbox_clear(transport, &channel->in);
        }
    }
    free(transport->closing_counts);
    free(transport);
}

void *transport_backend_self(const struct transport *transport,
                             const struct transport_backend *backend)
{
    return transport->backend == backend ? transport->self : NULL;
}

int transport_rank(const struct transport *transport)
{
    return transport->rank;
}

int transport_size(const struct transport *transport)
{
    return transport->size;
}

void transport_set_handler(struct transport *transport, const struct transport_handler *handler)
{
    transport->handler = *handler;
    if (transport->backend->set_notify)
        transport->backend->set_notify(transport->self, handler->notify, handler->context);
}

void transport_expect(struct transport *transport, int peer, int64_t round_trip, uint64_t bytes)
{
    for (int kind = 0; kind < 2; kind++)
        window_expect(&transport->peers[peer].channels[kind].out.window, round_trip, bytes);
}

bool transport_notifies(const struct transport *transport)
{
    return transport->backend->set_notify;
}

void transport_release(struct transport *transport, void *owner)
{
    if (transport->handler.release)
        transport->handler.release(transport->handler.context, owner);
}

int transport_malformed(struct transport *transport, int from, const char *fault, weir_error *error)
{
    transport->broken = true;
    return base_fail(error, "rank %d sent rank %d a malformed packet: %s", from, transport->rank,
                     fault);
}

static int count_start(struct transport *transport, struct transport_tally *tally, int status)
{
    transport->broken |= status != WEIR_OK;
    transport->events++;
    for (; tally && status == WEIR_OK; tally = tally->total)
        tally->started++;
    return status;
}

int transport_start_send(struct transport *transport, struct transport_transfer transfer,
                         weir_error *error)
{
    return count_start(transport, transfer.tally,
                       transport->backend->send(transport->self, &transfer, error));
}

int transport_start_receive(struct transport *transport, struct transport_transfer transfer,
                            weir_error *error)
{
    return count_start(transport, transfer.tally,
                       transport->backend->receive(transport->self, &transfer, error));
}

void transport_finished(struct transport *transport, struct transport_tally *tally, size_t bytes)
{
    transport->events++;
    for (; tally; tally = tally->total) {
        tally->finished++;
        tally->bytes += bytes;
    }
}

static struct channel *activate(struct transport *transport, int peer, enum transport_channel kind)
{
    struct channel *channel = &transport->peers[peer].channels[kind];
    if (!channel->active) {
        channel->peer = peer;
        channel->kind = kind;
        channel->active = true;
        channel->next_active = transport->active[kind];
        transport->active[kind] = channel;
    }
    return channel;
}

int transport_packet_arrived(struct transport *transport, int from, const void *bytes, size_t size,
                             weir_error *error)
{
    struct wire_header header;
    if (size < sizeof header || size % WIRE_WORD)
        return transport_malformed(transport, from, "it is cut short", error);
    memcpy(&header, bytes, sizeof header);
    bool known = header.kind == (size == sizeof header ? WIRE_RECEIPT : WIRE_FRAMES);
    if (!known || header.channel > TRANSPORT_DATA)
        return transport_malformed(transport, from, "its header is unknown", error);

    struct peer *peer = &transport->peers[from];
    struct channel *channel = activate(transport, from, header.channel);
    peer->traffic.last_heard = transport->now;
    transport->events++;
    if (header.kind == WIRE_FRAMES) {
        peer->traffic.bytes_received += size;
        return inbox_add(transport, channel, header.position, (const char *)bytes + sizeof header,
                         size - sizeof header, error);
    }
    transport->blocks_received++;
    if (!window_confirm(&channel->out.window, header.position, transport->now))
        return transport_malformed(transport, from, "it confirms more than was sent", error);
    return WEIR_OK;
}

static int queue(struct transport *transport, int to, enum transport_channel kind,
                 const struct transport_message *message, weir_error *error)
{
    if (to < 0 || to >= transport->size)
        return base_fail(error, "there is no rank %d among %d", to, transport->size);
    bool fits = message->size <= WIRE_MAX_SIZE && message->attachment_count <= WIRE_MAX_ATTACHMENTS;
    for (size_t i = 0; fits && i < message->attachment_count; i++)
        fits = message->attachments[i].size <= WIRE_MAX_SIZE;
    if (!fits)
        return base_fail(error, "a message may have at most %d parts, each under 1 TiB",
                         WIRE_MAX_ATTACHMENTS);
    if (!outbox_add(&activate(transport, to, kind)->out, message))
        return base_no_memory(error);
    transport->peers[to].traffic.control_messages_sent += kind == TRANSPORT_CONTROL;
    return WEIR_OK;
}

int transport_send(struct transport *transport, int to, enum transport_channel channel,
                   const struct transport_message *message, weir_error *error)
{
    int status = queue(transport, to, channel, message, error);
    for (size_t i = 0; status != WEIR_OK && i < message->attachment_count; i++)
        transport_release(transport, message->attachments[i].owner);
    return status;
}

static int take_in(struct transport *transport, struct channel *channel, weir_error *error)
{
    struct peer *peer = &transport->peers[channel->peer];
    if (channel->in.chunks.bytes != channel->in.chunk_bytes_seen) {
        peer->traffic.bytes_received += channel->in.chunks.bytes - channel->in.chunk_bytes_seen;
        peer->traffic.last_heard = transport->now;
        channel->in.chunk_bytes_seen = channel->in.chunks.bytes;
    }
    return inbox_advance(transport, channel, error);
}

/* Control goes first in both directions. Deliveries may activate channels, at the head of a list.
 */
static int advance_channels(struct transport *transport, weir_error *error)
{
    for (int kind = 0; kind < 2; kind++)
        for (struct channel *channel = transport->active[kind]; channel;
             channel = channel->next_active)
            if (take_in(transport, channel, error))
                return WEIR_FAILED;
    for (int kind = 0; kind < 2; kind++) {
        for (struct channel **place = &transport->active[kind], *channel; (channel = *place);) {
            if (outbox_advance(transport, channel, error))
                return WEIR_FAILED;
            channel->active = channel->out.first || !inbox_idle(&channel->in);
            if (channel->active)
                place = &channel->next_active;
            else
                *place = channel->next_active;
        }
    }
    return WEIR_OK;
}

int transport_poll(struct transport *transport, bool *progress, weir_error *error)
{
    if (transport->broken)
        return base_fail(error, "rank %d has lost touch with the others", transport->rank);
    for (int kind = 0; kind < 2; kind++)
        for (struct channel *channel = transport->active[kind]; channel;
             channel = channel->next_active)
            channel->in.refused = false;

    int64_t start = base_now();
    transport->unpolled = start - transport->now;
    transport->now = start;
    uint64_t events_before = transport->events;
    do {
        uint64_t events = transport->events;
        if (transport->backend->poll(transport->self, error)) {
            transport->broken = true;
            return WEIR_FAILED;
        }
        if (advance_channels(transport, error))
            return WEIR_FAILED;
        if (transport->events == events)
            break;
        *progress = true;
        transport->now = base_now();
    } while (transport->now - start < MAX_POLL_TIME);

    /* Under MPI the launcher ends the job when a rank deserts it. Nothing else would here. */
    const struct transport_backend *backend = transport->backend;
    if (transport->events == events_before && backend->deserted &&
        backend->deserted(transport->self))
        return base_fail(error, "another rank has deserted rank %d", transport->rank);
    return WEIR_OK;
}

int64_t transport_unpolled(const struct transport *transport)
{
    return transport->unpolled;
}

bool transport_busy(const struct transport *transport)
{
    for (int kind = 0; kind < 2; kind++)
        for (const struct channel *channel = transport->active[kind]; channel;
             channel = channel->next_active)
            if (channel->out.first || inbox_receiving(&channel->in))
                return true;
    return transport->backend->expecting && transport->backend->expecting(transport->self);
}

struct transport_traffic transport_traffic(const struct transport *transport, int peer)
{
    const struct peer *other = &transport->peers[peer];
    struct transport_traffic traffic = other->traffic;
    traffic.backlogged =
        window_backlogged(&other->channels[TRANSPORT_DATA].out.window, transport->now);
    return traffic;
}
