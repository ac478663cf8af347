/* Turns a channel's packets and chunks back into messages. Trusts nothing that it reads. */
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "transport/state.h"

/* Receives started at once on a channel: enough for the widest window of full chunks. */
enum { MAX_REQUESTED = 320 };

struct packet {
    struct packet *next;
    uint64_t number;
    size_t size, offset;
    char payload[];
};

/* A message that could not be delivered straight from its packet. */
struct arrival {
    struct arrival *next;
    struct transport_attachment *attachments;
    size_t allocated;         /* the attachments after these have no memory and are discarded */
    size_t requested, offset; /* the attachment, and the place in it, of the next receive */
    uint64_t requested_bytes;
    struct transport_tally tally;
    size_t size, capacity; /* of the frame so far, in bytes */
    uint64_t frame[];
};

int inbox_add(struct transport *transport, struct channel *channel, uint64_t number,
              const void *payload, size_t size, weir_error *error)
{
    struct inbox *in = &channel->in;
    bool in_order = in->first_packet && in->last_packet->number < number;
    struct packet **place = in_order ? &in->last_packet->next : &in->first_packet;
    while (*place && (*place)->number < number)
        place = &(*place)->next;
    if (number < in->next_packet || (*place && (*place)->number == number))
        return transport_malformed(transport, channel->peer, "it came twice", error);

    struct packet *packet = malloc(sizeof *packet + size);
    if (!packet)
        return base_no_memory(error);
    *packet = (struct packet){.next = *place, .number = number, .size = size};
    memcpy(packet->payload, payload, size);
    *place = packet;
    if (!packet->next)
        in->last_packet = packet;
    return WEIR_OK;
}

static bool discarding(const struct transport *transport, const struct inbox *in)
{
    return transport->closing || in->discarding;
}

/* Returns whether the message is gone, to the handler or discarded. */
static inline bool offer(struct transport *transport, struct channel *channel,
                         const uint64_t *frame, struct transport_attachment *attachments)
{
    size_t count = wire_attachment_count(frame[0]);
    struct transport_message message = {frame + 1 + count, wire_body_size(frame[0]), attachments,
                                        count};
    const struct transport_handler *handler = &transport->handler;
    channel->in.refused =
        !discarding(transport, &channel->in) &&
        !handler->deliver(handler->context, channel->peer, channel->kind, &message);
    transport->events += !channel->in.refused;
    return !channel->in.refused;
}

static void free_arrival(struct transport *transport, struct arrival *arrival)
{
    for (size_t i = 0; i < arrival->allocated; i++)
        transport_release(transport, arrival->attachments[i].owner);
    free(arrival->attachments);
    free(arrival);
}

/* Without memory for an attachment the channel stays in step, so that the run can end in order. */
static int allocate_attachments(struct transport *transport, struct channel *channel,
                                struct arrival *arrival, weir_error *error)
{
    const struct transport_handler *handler = &transport->handler;
    size_t count = wire_attachment_count(arrival->frame[0]);
    if (count == 0 || discarding(transport, &channel->in))
        return WEIR_OK;
    arrival->attachments = calloc(count, sizeof *arrival->attachments);
    for (; arrival->allocated < count; arrival->allocated++) {
        size_t size = arrival->frame[1 + arrival->allocated];
        struct transport_attachment attachment = {.size = size};
        if (!arrival->attachments || !handler->allocate(handler->context, &attachment)) {
            channel->in.discarding = true;
            return base_fail(error, "out of memory for %zu bytes from rank %d", size,
                             channel->peer);
        }
        arrival->attachments[arrival->allocated] = attachment;
    }
    return WEIR_OK;
}

static int finish_frame(struct transport *transport, struct channel *channel, weir_error *error)
{
    struct inbox *in = &channel->in;
    struct arrival *arrival = in->partial;
    for (size_t i = 0; i < wire_attachment_count(arrival->frame[0]); i++)
        if (arrival->frame[1 + i] > WIRE_MAX_SIZE)
            return transport_malformed(transport, channel->peer, "an attachment is too large",
                                       error);
    in->partial = NULL;
    arrival->tally.total = &in->chunks;
    *(in->first ? &in->last->next : &in->first) = arrival;
    in->last = arrival;
    if (!in->unrequested)
        in->unrequested = arrival;
    return allocate_attachments(transport, channel, arrival, error);
}

/* Memory grows with the bytes that have come, not with what the frame claims. */
static int assemble(struct transport *transport, struct channel *channel, struct packet *packet,
                    size_t frame_size, weir_error *error)
{
    struct arrival *arrival = channel->in.partial;
    size_t have = arrival ? arrival->size : 0;
    size_t part = wire_least(frame_size - have, packet->size - packet->offset);
    if (!arrival || have + part > arrival->capacity) {
        size_t capacity = wire_least(frame_size, 4 * (have + part));
        arrival = realloc(arrival, sizeof *arrival + capacity);
        if (!arrival) {
            transport->broken = true;
            return base_no_memory(error);
        }
        *arrival = (struct arrival){.size = have, .capacity = capacity};
        channel->in.partial = arrival;
    }
    memcpy((char *)arrival->frame + have, packet->payload + packet->offset, part);
    arrival->size += part;
    packet->offset += part;
    return arrival->size == frame_size ? finish_frame(transport, channel, error) : WEIR_OK;
}

/* Delivers in place what it can. It stops after assembling a frame, which must be delivered before
 * those behind it can go the quick way. */
static int read_frames(struct transport *transport, struct channel *channel, struct packet *packet,
                       weir_error *error)
{
    struct inbox *in = &channel->in;
    while (packet->offset < packet->size) {
        const uint64_t *here = (const uint64_t *)(packet->payload + packet->offset);
        uint64_t word = in->partial ? in->partial->frame[0] : *here;
        size_t size = wire_frame_size(word);
        if (in->partial || in->first || wire_attachment_count(word) ||
            size > packet->size - packet->offset) {
            return assemble(transport, channel, packet, size, error);
        }
        if (!offer(transport, channel, here, NULL))
            break;
        packet->offset += size;
    }
    return WEIR_OK;
}

static int read_packet(struct transport *transport, struct channel *channel, weir_error *error)
{
    struct inbox *in = &channel->in;
    struct packet *packet = in->first_packet;
    if (read_frames(transport, channel, packet, error))
        return WEIR_FAILED;
    if (packet->offset == packet->size) {
        size_t size = sizeof(struct wire_header) + packet->size;
        in->packet_cost += size + WIRE_BLOCK_COST;
        in->next_packet++;
        in->first_packet = packet->next;
        transport->blocks_received++;
        free(packet);
    }
    return WEIR_OK;
}

static int request_chunks(struct transport *transport, struct channel *channel, weir_error *error)
{
    struct inbox *in = &channel->in;
    while (in->unrequested && in->chunks.started - in->chunks.finished < MAX_REQUESTED) {
        struct arrival *arrival = in->unrequested;
        size_t index = arrival->requested;
        if (index == wire_attachment_count(arrival->frame[0])) {
            in->unrequested = arrival->next;
            continue;
        }
        size_t size = wire_least(arrival->frame[1 + index] - arrival->offset, TRANSPORT_BLOCK);
        if (size == 0) {
            arrival->requested++;
            arrival->offset = 0;
            continue;
        }
        char *data = index < arrival->allocated
                         ? (char *)arrival->attachments[index].data + arrival->offset
                         : transport->discarded;
        struct transport_transfer transfer = {channel->peer, TRANSPORT_CHUNKS + channel->kind, data,
                                              size, &arrival->tally};
        if (transport_start_receive(transport, transfer, error))
            return WEIR_FAILED;
        arrival->offset += size;
        arrival->requested_bytes += size;
    }
    return WEIR_OK;
}

static int deliver_arrivals(struct transport *transport, struct channel *channel, weir_error *error)
{
    struct inbox *in = &channel->in;
    while (!in->refused && in->first != in->unrequested &&
           transport_tally_done(&in->first->tally)) {
        struct arrival *arrival = in->first;
        if (arrival->tally.bytes != arrival->requested_bytes)
            return transport_malformed(transport, channel->peer, "an attachment is cut short",
                                       error);
        if (!offer(transport, channel, arrival->frame, arrival->attachments))
            break;
        if (!discarding(transport, in))
            arrival->allocated = 0;
        in->first = arrival->next;
        transport->blocks_received += arrival->tally.finished;
        free_arrival(transport, arrival);
    }
    return WEIR_OK;
}

/* A refused message holds receipts back, which stops the sender within a window. */
static int send_receipt(struct transport *transport, struct channel *channel, weir_error *error)
{
    struct inbox *in = &channel->in;
    uint64_t cost = in->packet_cost + in->chunks.bytes + in->chunks.finished * WIRE_BLOCK_COST;
    if (cost - in->receipt.position < WIRE_RECEIPT_STEP || in->refused || transport->silent ||
        !transport_tally_done(&in->receipts))
        return WEIR_OK;
    in->receipt = (struct wire_header){WIRE_RECEIPT, channel->kind, cost};
    transport->blocks_sent++;
    struct transport_transfer transfer = {channel->peer, TRANSPORT_PACKETS + TRANSPORT_CONTROL,
                                          &in->receipt, sizeof in->receipt, &in->receipts};
    return transport_start_send(transport, transfer, error);
}

int inbox_advance(struct transport *transport, struct channel *channel, weir_error *error)
{
    struct inbox *in = &channel->in;
    if (!transport->handler.deliver && !transport->closing)
        return WEIR_OK;
    for (;;) {
        if (request_chunks(transport, channel, error) ||
            deliver_arrivals(transport, channel, error))
            return WEIR_FAILED;
        if (in->refused || !in->first_packet || in->first_packet->number != in->next_packet)
            return send_receipt(transport, channel, error);
        if (read_packet(transport, channel, error))
            return WEIR_FAILED;
    }
}

bool inbox_idle(const struct inbox *in)
{
    return !in->first_packet && !in->partial && !in->first && transport_tally_done(&in->receipts);
}

bool inbox_receiving(const struct inbox *in)
{
    return !in->refused && !inbox_idle(in);
}

void inbox_clear(struct transport *transport, struct inbox *in)
{
    for (struct packet *next; in->first_packet; in->first_packet = next) {
        next = in->first_packet->next;
        free(in->first_packet);
    }
    for (struct arrival *next; in->first; in->first = next) {
        next = in->first->next;
        free_arrival(transport, in->first);
    }
    free(in->partial);
}
