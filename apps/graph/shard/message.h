/* What shards send and are sent. A message is a header, and then a body that depends on its kind.
 *
 * Messages that are on their way are stored in checkpoints as they are. So these structs have no
 * padding, and to change one, or the number of a kind, is to change the format (archive.h). */
#ifndef APPS_GRAPH_MESSAGE_H
#define APPS_GRAPH_MESSAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { MOST_SHARDS = 1024 };
#define MOST_VERTICES 2000000000U

/* A vertex's address has its shard in the low bits, and its index in that shard above them. */
static inline unsigned shard_bits(uint32_t shards)
{
    return shards > 1 ? 32 - (unsigned)__builtin_clz(shards - 1) : 0;
}

/* Indices that are read in every sweep take two bytes if no shard is too large for that. */
static inline size_t index_size(uint32_t largest_shard)
{
    return largest_shard <= UINT16_MAX + 1 ? sizeof(uint16_t) : sizeof(uint32_t);
}

static inline uint32_t index_at(const void *indices, size_t size, size_t position)
{
    return size == sizeof(uint16_t) ? ((const uint16_t *)indices)[position]
                                    : ((const uint32_t *)indices)[position];
}

static inline void set_index(void *indices, size_t size, size_t position, uint32_t index)
{
    if (size == sizeof(uint16_t))
        ((uint16_t *)indices)[position] = (uint16_t)index;
    else
        ((uint32_t *)indices)[position] = index;
}

typedef struct edge {
    uint32_t source; /* an index in the shard that holds the edge */
    uint32_t target; /* an address */
} edge;

typedef enum message_kind {
    /* From the loader. */
    MESSAGE_EDGES,    /* edge[count], and double[count] if there are weights */
    MESSAGE_VERTICES, /* uint64_t ids[count], and uint32_t sizes[shards]; no edges follow */

    /* From shard to shard. */
    MESSAGE_SLOTS,  /* index[count]: the vertices that this sender's dense batches are for */
    MESSAGE_DENSE,  /* double[count]: a change for each of those */
    MESSAGE_SPARSE, /* double[count], and uint32_t[count]: changes and their vertices */
    MESSAGE_CREDIT, /* only acknowledges batches */
    MESSAGE_MARKER, /* the sender has counted itself for the census */

    /* Between a shard and a scheduler. */
    MESSAGE_ASK,   /* for a turn; it also ends the last one, if that came from this scheduler */
    MESSAGE_TURN,  /* the answer */
    MESSAGE_YIELD, /* the turn is over */

    /* Between a shard and the coordinator, in this order. */
    MESSAGE_READY,  /* for a census */
    MESSAGE_CENSUS, /* start it */
    MESSAGE_REPORT, /* census: the shard's part */
    MESSAGE_ORDERS, /* orders: go on */
    MESSAGE_STOP    /* outcome: or give the results */
} message_kind;

typedef struct message {
    uint32_t kind; /* message_kind */
    uint16_t from, shards;
    uint32_t count;
    int32_t rank;          /* that it was sent from, or that a scheduler was made for */
    uint64_t acknowledged; /* batches from the receiver, since the sender last said */
    double spread;         /* of a batch: an amount for all vertices of the graph to share */
} message;

_Static_assert(sizeof(message) == 32, "checkpoints hold messages");

typedef struct orders {
    double threshold; /* of a shard's pending change, up to which it is passive */
    uint64_t sweeps;  /* after which it is ready for a census even if it is not */
} orders;

typedef struct outcome {
    double seconds, change; /* see `effort` */
} outcome;

static inline bool is_batch(const message *header)
{
    return header->kind == MESSAGE_DENSE || header->kind == MESSAGE_SPARSE;
}

static inline void *message_body(const message *header)
{
    return (void *)(header + 1);
}

/* Receivers are shards, by their numbers, and these. Add a rank to the second for its scheduler. */
enum { TO_COORDINATOR = MOST_SHARDS, TO_SCHEDULER };

/* How messages leave. Each is drafted and then sent, before the next is drafted. */
typedef struct post {
    /* Gives room for a body of `size` bytes after a copy of `header`, or NULL without memory. */
    message *(*draft)(struct post *self, message header, size_t size);
    bool (*send)(struct post *self, uint32_t to);
    uint32_t shards;
    int rank; /* that they leave from */
} post;

static inline bool post_copy(post *out, uint32_t to, message header, const void *body, size_t size)
{
    message *copy = out->draft(out, header, size);
    if (copy && size)
        memcpy(message_body(copy), body, size);
    return copy && out->send(out, to);
}

static inline bool post_to_all(post *out, message header, const void *body, size_t size)
{
    for (uint32_t to = 0; to < out->shards; to++)
        if (!post_copy(out, to, header, body, size))
            return false;
    return true;
}

#endif
