/* What travels between ranks, in the byte order that they share.
 *
 * A channel is a stream of frames, cut into packets at multiples of 8 bytes. A frame is
 *
 *     one word: the attachment count above the body size | a word for each attachment's size |
 *     the body, padded to whole words
 *
 * Its attachments follow under the channel's chunk tag, in full blocks and then a remainder. The
 * receiver returns receipts for what it has taken in, and these open the sender's window. */
#ifndef TRANSPORT_WIRE_H
#define TRANSPORT_WIRE_H

#include "transport/backend.h"

enum wire_kind { WIRE_FRAMES = 0x57656946, WIRE_RECEIPT = 0x57656952 };

struct wire_header {
    uint32_t kind, channel;
    uint64_t position; /* frames: the packet's number in its channel; receipt: the cost taken in */
};

enum {
    WIRE_WORD = 8,
    WIRE_PAYLOAD = TRANSPORT_BLOCK - sizeof(struct wire_header),
    WIRE_SIZE_BITS = 40,
    WIRE_MAX_ATTACHMENTS = (1 << (64 - WIRE_SIZE_BITS)) - 1,
    /* A packet or chunk costs its size and this, so that a window also bounds their number. */
    WIRE_BLOCK_COST = 512,
    /* A receipt is due once this much cost has been taken in since the last. */
    WIRE_RECEIPT_STEP = 32 * 1024,
};

/* Of a body or an attachment. */
#define WIRE_MAX_SIZE ((UINT64_C(1) << WIRE_SIZE_BITS) - 1)

static inline uint64_t wire_frame_word(uint64_t body_size, uint64_t attachment_count)
{
    return attachment_count << WIRE_SIZE_BITS | body_size;
}

static inline size_t wire_body_size(uint64_t word)
{
    return word & WIRE_MAX_SIZE;
}

static inline size_t wire_attachment_count(uint64_t word)
{
    return word >> WIRE_SIZE_BITS;
}

static inline size_t wire_frame_size(uint64_t word)
{
    size_t body_words = (wire_body_size(word) + WIRE_WORD - 1) / WIRE_WORD;
    return WIRE_WORD * (1 + wire_attachment_count(word) + body_words);
}

static inline size_t wire_least(size_t a, size_t b)
{
    return a < b ? a : b;
}

#endif
