/* What shards are sent. A message is a header, and then a body that depends on its kind. */
#ifndef APPS_GRAPH_MESSAGE_H
#define APPS_GRAPH_MESSAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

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
    MESSAGE_HALT,   /* no batch follows until the census is over */
    MESSAGE_CENSUS, /* the sender's part of one */
    MESSAGE_TURN    /* to itself: sweep, now that the batches ahead of this are in */
} message_kind;

typedef struct message {
    message_kind kind;
    uint16_t from, shards;
    uint32_t count;
    int rank;      /* that it was sent from */
    double change; /* of a batch: what was pending at the sender before its sweep */
    double spread; /* of a batch: an amount for all vertices of the graph to share */
} message;

static inline void *message_body(const message *header)
{
    return (void *)(header + 1);
}

/* How messages leave. Each is drafted and then sent, before the next is drafted. */
typedef struct post {
    /* Gives room for a body of `size` bytes after a copy of `header`, or NULL without memory. */
    message *(*draft)(struct post *self, message header, size_t size);
    bool (*send)(struct post *self, uint32_t to);
} post;

#endif
