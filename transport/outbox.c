/* Packs messages into packets, and hands packets and chunks to the back end as the window opens. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "transport/state.h"

/* A lone small message should not take a whole block of memory. */
enum { FIRST_PAYLOAD = 960 };

/* A packet, or an attachment. */
struct parcel {
    struct parcel *next;
    struct transport_tally tally;
    struct transport_attachment attachment;
    size_t offset;         /* how much of the attachment has gone */
    size_t size, capacity; /* of the payload; an attachment has no capacity */
    struct wire_header header;
    char payload[];
};

struct chain {
    struct parcel *first, *last;
};

static struct parcel *extend(struct chain *chain, size_t capacity)
{
    struct parcel *parcel = malloc(sizeof *parcel + capacity);
    if (!parcel)
        return NULL;
    *parcel = (struct parcel){.capacity = capacity};
    *(chain->last ? &chain->last->next : &chain->first) = parcel;
    return chain->last = parcel;
}

/* Allocates packets for `size` more bytes, each of at least `least`, and then the attachments. */
static bool reserve(struct chain *chain, size_t size, size_t least,
                    const struct transport_message *message)
{
    while (size > 0) {
        size_t part = wire_least(size, WIRE_PAYLOAD);
        if (!extend(chain, part > least ? part : least))
            return false;
        size -= part;
    }
    for (size_t i = 0; i < message->attachment_count; i++) {
        if (!extend(chain, 0))
            return false;
        chain->last->attachment = message->attachments[i];
    }
    return true;
}

/* Writes into reserved packets, and returns the one that it ended in. */
static struct parcel *put(struct parcel *packet, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        assert(packet && (packet->size < packet->capacity || packet->next));
        if (packet->size == packet->capacity)
            packet = packet->next;
        size_t part = wire_least(size - done, packet->capacity - packet->size);
        memcpy(packet->payload + packet->size, (const char *)bytes + done, part);
        packet->size += part;
        done += part;
    }
    return packet;
}

static void put_frame(struct parcel *packet, uint64_t word, const struct transport_message *message)
{
    static const char padding[WIRE_WORD];
    packet = put(packet, &word, sizeof word);
    for (size_t i = 0; i < message->attachment_count; i++)
        packet = put(packet, &(uint64_t){message->attachments[i].size}, WIRE_WORD);
    packet = put(packet, message->body, message->size);
    put(packet, padding, -message->size % WIRE_WORD);
}

/* Not inlined, so that the common case pays for none of this. */
__attribute__((noinline)) static bool add_parcels(struct outbox *out, struct parcel *open,
                                                  const struct transport_message *message)
{
    uint64_t word = wire_frame_word(message->size, message->attachment_count);
    size_t size = wire_frame_size(word);
    size_t room = open ? open->capacity - open->size : 0;
    size_t least = message->attachment_count ? 0 : open ? WIRE_PAYLOAD : FIRST_PAYLOAD;

    struct chain chain = {0};
    if (!reserve(&chain, size - wire_least(size, room), least, message)) {
        for (struct parcel *next; chain.first; chain.first = next) {
            next = chain.first->next;
            free(chain.first);
        }
        return false;
    }
    if (chain.first) {
        *(out->last ? &out->last->next : &out->first) = chain.first;
        out->last = chain.last;
        if (!out->unsent)
            out->unsent = chain.first;
    }
    put_frame(open ? open : chain.first, word, message);
    return true;
}

bool outbox_add(struct outbox *out, const struct transport_message *message)
{
    struct parcel *open = out->unsent && out->last->capacity ? out->last : NULL;
    uint64_t word = wire_frame_word(message->size, 0);
    size_t size = wire_frame_size(word);
    if (!open || message->attachment_count || size > open->capacity - open->size)
        return add_parcels(out, open, message);

    char *frame = open->payload + open->size;
    open->size += size;
    memset(frame + size - WIRE_WORD, 0, WIRE_WORD);
    memcpy(frame, &word, WIRE_WORD);
    if (message->size)
        memcpy(frame + WIRE_WORD, message->body, message->size);
    return true;
}

static int send_block(struct transport *transport, struct channel *channel, weir_error *error)
{
    struct outbox *out = &channel->out;
    struct parcel *parcel = out->unsent;
    struct transport_transfer transfer = {.peer = channel->peer, .tally = &parcel->tally};
    if (parcel->capacity) {
        parcel->header = (struct wire_header){WIRE_FRAMES, channel->kind, out->packets_sent++};
        transfer.tag = TRANSPORT_PACKETS + channel->kind;
        transfer.data = &parcel->header;
        transfer.size = sizeof parcel->header + parcel->size;
    } else if (parcel->attachment.size) {
        transfer.tag = TRANSPORT_CHUNKS + channel->kind;
        transfer.data = (char *)parcel->attachment.data + parcel->offset;
        transfer.size = wire_least(parcel->attachment.size - parcel->offset, TRANSPORT_BLOCK);
        parcel->offset += transfer.size;
    }
    if (parcel->offset == parcel->attachment.size)
        out->unsent = parcel->next;
    if (!transfer.size)
        return WEIR_OK;

    struct transport_traffic *traffic = &transport->peers[channel->peer].traffic;
    traffic->bytes_sent += transfer.size;
    if (channel->kind == TRANSPORT_CONTROL)
        traffic->control_bytes_sent += transfer.size;
    transport->blocks_sent++;
    window_spend(&out->window, transfer.size + WIRE_BLOCK_COST, transport->now);
    return transport_start_send(transport, transfer, error);
}

static void drop_first(struct transport *transport, struct outbox *out)
{
    struct parcel *parcel = out->first;
    out->first = parcel->next;
    if (!out->first)
        out->last = NULL;
    if (!parcel->capacity)
        transport_release(transport, parcel->attachment.owner);
    free(parcel);
}

int outbox_advance(struct transport *transport, struct channel *channel, weir_error *error)
{
    struct outbox *out = &channel->out;
    while (out->unsent && window_admits(&out->window, transport->now))
        if (send_block(transport, channel, error))
            return WEIR_FAILED;
    while (out->first != out->unsent && transport_tally_done(&out->first->tally))
        drop_first(transport, out);
    return WEIR_OK;
}

void outbox_clear(struct transport *transport, struct outbox *out)
{
    while (out->first)
        drop_first(transport, out);
}
