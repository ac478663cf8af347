/* The inside of a transport, shared by the files above the back ends. */
#ifndef TRANSPORT_STATE_H
#define TRANSPORT_STATE_H

#include "transport/window.h"
#include "transport/wire.h"

/* The sending half of a channel: a queue of packets and attachments, in the order of the wire. */
struct outbox {
    struct parcel *first, *unsent, *last; /* those before `unsent` are with the back end */
    uint64_t packets_sent;
    struct window window;
};

/* The receiving half: packets become arrivals, which are delivered once their chunks are in. */
struct inbox {
    struct packet *first_packet, *last_packet; /* by number, possibly with gaps */
    uint64_t next_packet;
    struct arrival *partial; /* the frame being put together */
    struct arrival *first, *unrequested, *last;
    struct transport_tally chunks, receipts;
    struct wire_header receipt; /* the last one sent */
    uint64_t packet_cost, chunk_bytes_seen;
    bool refused;    /* the handler would not take the next message */
    bool discarding; /* a message was dropped, so none after it may be delivered */
};

struct channel {
    int peer;
    enum transport_channel kind;
    bool active;
    struct channel *next_active;
    struct outbox out;
    struct inbox in;
};

struct peer {
    struct channel channels[2];
    struct transport_traffic traffic;
};

struct transport {
    const struct transport_backend *backend;
    void *self;
    int rank, size;
    struct transport_handler handler;
    struct channel
        *active[2]; /* the channels of each kind that have work; a poll looks at no others */
    int64_t now, unpolled;
    uint64_t events; /* goes up whenever anything moves */
    uint64_t blocks_sent,
        blocks_received; /* on channels; equal over all ranks when nothing flies */
    bool closing;
    bool silent; /* every rank has sent its last message, so receipts have no more use */
    bool broken; /* the ranks no longer agree on what is in flight */
    struct transport_tally direct_sends, direct_receives;
    struct closing_count *closing_counts;
    int64_t patience, last_sign_of_life;
    char discarded[TRANSPORT_BLOCK];
    struct peer peers[];
};

/* transport.c. A failure to start a transfer breaks the transport. */
int transport_start_send(struct transport *transport, struct transport_transfer transfer,
                         weir_error *error);
int transport_start_receive(struct transport *transport, struct transport_transfer transfer,
                            weir_error *error);
int transport_malformed(struct transport *transport, int from, const char *fault,
                        weir_error *error);
void transport_release(struct transport *transport, void *owner);

/* outbox.c. A failure to add leaves the outbox as it was. */
bool outbox_add(struct outbox *out, const struct transport_message *message);
int outbox_advance(struct transport *transport, struct channel *channel, weir_error *error);
void outbox_clear(struct transport *transport, struct outbox *out);

/* inbox.c */
int inbox_add(struct transport *transport, struct channel *channel, uint64_t number,
              const void *payload, size_t size, weir_error *error);
int inbox_advance(struct transport *transport, struct channel *channel, weir_error *error);
bool inbox_idle(const struct inbox *in);
bool inbox_receiving(const struct inbox *in);
void inbox_clear(struct transport *transport, struct inbox *in);

#endif
