/* Messages between ranks.
 *
 * There are two channels from each rank to each other. A channel delivers its messages whole and in
 * order, and the control channel never waits for the data channel. Small messages are packed
 * together; attachments travel from the sender's memory into the receiver's without a copy, in
 * chunks.
 *
 * One thread at a time may use a transport, on its native stack. */
#ifndef TRANSPORT_TRANSPORT_H
#define TRANSPORT_TRANSPORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <weir/status.h>

#include "transport/launcher.h" /* transport_launched says which way to open */

struct transport;

enum transport_channel { TRANSPORT_CONTROL, TRANSPORT_DATA };

/* Bytes of any size that go beside a message. `owner` belongs to the layer above. */
struct transport_attachment {
    void *data;
    size_t size;
    void *owner;
};

struct transport_message {
    const void *body; /* any size; aligned to 8 on arrival */
    size_t size;
    struct transport_attachment *attachments;
    size_t attachment_count;
};

struct transport_handler {
    void *context;
    /* Sets `data` and `owner` for an arriving attachment of `size` bytes, or returns false. */
    bool (*allocate)(void *context, struct transport_attachment *attachment);
    /* Ends the transport's use of an attachment that was sent, or was never delivered. */
    void (*release)(void *context, void *owner);
    /* Takes a message and its attachments; the body is valid only during the call, which may send.
     * Returning false leaves it at the head of its channel, to be offered again at each poll. */
    bool (*deliver)(void *context, int from, enum transport_channel channel,
                    const struct transport_message *message);
    /* May be NULL. Called from any thread when a back end knows that a poll would find work.
     * It must not use a transport. */
    void (*notify)(void *context);
};

/* ---- Opening. Every rank opens and closes together. */

/* Opens on a duplicate of `*communicator`, an MPI_Comm. With NULL it uses the world, starting MPI
 * if need be and then ending it when the process exits with every transport closed in good order.
 * A host that has started MPI needs MPI_THREAD_SERIALIZED, or MPI_THREAD_MULTIPLE if it calls MPI
 * while a transport is open. Transports on one communicator are opened one after another. */
int transport_open_mpi(const void *communicator, struct transport **transport, weir_error *error);

/* Opens `ranks` transports that join threads of this process. Each packet is delayed by a time up
 * to `max_delay` nanoseconds that depends on `seed`, so channels and peers overtake one another. */
int transport_open_local(int ranks, uint64_t seed, int64_t max_delay, struct transport **transports,
                         weir_error *error);

/* Caps what a local transport sends to rank `to`, in bytes a second. 0 lifts the cap. */
void transport_limit_local(struct transport *transport, int to, double bandwidth);

/* Sends what is queued, and discards what still arrives until every rank has called this too.
 * After `patience` nanoseconds without a sign of life it gives up and returns false; the process
 * then exits without ending MPI, which makes the launcher end the job. Frees the transport. */
bool transport_close(struct transport *transport, int64_t patience);

int transport_rank(const struct transport *transport);
int transport_size(const struct transport *transport);

/* ---- Before the first message. Every rank calls these in the same order, and they wait. */

/* Gives every rank the `size` bytes of each rank, in rank order. */
int transport_gather_all(struct transport *transport, const void *mine, size_t size, void *all,
                         weir_error *error);

/* Gives every rank a malloc'd copy of rank 0's bytes. Rank 0 keeps its own. */
int transport_broadcast(struct transport *transport, void **data, size_t *size, weir_error *error);

/* ---- Messages. Nothing here waits. */

void transport_set_handler(struct transport *transport, const struct transport_handler *handler);

/* Tells it the round trip of the empty link to a peer, and the bytes that the link carries in that
 * time. Otherwise it takes many round trips to find out. */
void transport_expect(struct transport *transport, int peer, int64_t round_trip, uint64_t bytes);

/* Whether the back end calls `notify`. If not, it has to be polled. */
bool transport_notifies(const struct transport *transport);

/* Queues a message to any rank, this one included. The body and the list are copied, and the
 * attachments are released when they have gone, or at once on failure. */
int transport_send(struct transport *transport, int to, enum transport_channel channel,
                   const struct transport_message *message, weir_error *error);

/* Starts what is queued, completes what it can and delivers what has arrived, including what those
 * deliveries send. Sets `*progress` if anything moved. A malformed packet is a failure. */
int transport_poll(struct transport *transport, bool *progress, weir_error *error);

/* For the handler: the nanoseconds between the last poll and this one. */
int64_t transport_unpolled(const struct transport *transport);

/* Whether a transfer is under way in either direction, so that the next poll should come soon. */
bool transport_busy(const struct transport *transport);

/* Totals since the transport was opened, for one peer. */
struct transport_traffic {
    uint64_t bytes_sent, bytes_received;
    uint64_t control_bytes_sent, control_messages_sent;
    int64_t backlogged; /* nanoseconds during which data for this peer waited for a full link */
    int64_t last_heard; /* base_now() when anything last arrived */
};
struct transport_traffic transport_traffic(const struct transport *transport, int peer);

#endif
