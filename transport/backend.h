/* What a back end does for the transport: move blocks of bytes between ranks without waiting. */
#ifndef TRANSPORT_BACKEND_H
#define TRANSPORT_BACKEND_H

#include "transport/transport.h"

/* The largest block. It is just under the size up to which Open MPI sends over TCP at once, rather
 * than asking the receiver first. */
enum { TRANSPORT_BLOCK = 63 * 1024 };

/* Packets arrive unasked and in any order. A block with any other tag goes to the oldest receive
 * that was started for its sender and tag. Add a channel to PACKETS or CHUNKS. */
enum transport_tag {
    TRANSPORT_PACKETS = 0,
    TRANSPORT_CHUNKS = 2,
    TRANSPORT_DIRECT = 4,
    TRANSPORT_TAGS
};

/* Counts sends or receives. Each is also counted in `total`, if there is one. */
struct transport_tally {
    uint64_t started, finished, bytes;
    struct transport_tally *total;
};

static inline bool transport_tally_done(const struct transport_tally *tally)
{
    return tally->started == tally->finished;
}

/* The memory and the tally must last until the transfer has finished. */
struct transport_transfer {
    int peer, tag;
    void *data;
    size_t size;
    struct transport_tally *tally;
};

struct transport_backend {
    int (*send)(void *self, const struct transport_transfer *transfer, weir_error *error);
    int (*receive)(void *self, const struct transport_transfer *transfer, weir_error *error);
    /* Reports to transport_finished and transport_packet_arrived, which nothing else may call. */
    int (*poll)(void *self, weir_error *error);
    /* Sleeps for about this long, which a back end that is told of arrivals may stretch or cut. */
    void (*pause)(void *self, int64_t nanoseconds);
    /* Frees the back end. Returns false if unfinished transfers may still touch their memory. */
    bool (*close)(void *self, bool orderly);

    /* The rest may be NULL. */
    void (*set_notify)(void *self, void (*notify)(void *context), void *context);
    bool (*expecting)(void *self); /* a block is on its way here */
    bool (*deserted)(void *self);  /* a rank has left in disorder, and no launcher will notice */
    bool (*apart)(void *self);     /* the ranks stand for hosts, though they share one */
};

/* Returns NULL without memory. */
struct transport *transport_create(const struct transport_backend *backend, void *self, int rank,
                                   int size);

/* Frees a transport and its back end without a word to the other ranks. */
void transport_destroy(struct transport *transport, bool orderly);

/* The `self` of a transport on this back end, or NULL. */
void *transport_backend_self(const struct transport *transport,
                             const struct transport_backend *backend);

void transport_finished(struct transport *transport, struct transport_tally *tally, size_t bytes);
int transport_packet_arrived(struct transport *transport, int from, const void *bytes, size_t size,
                             weir_error *error);

#endif
