/* What a rank has been sent, for a back end that copies blocks within one process. A block is
 * taken in once it is due, and then matched with a receive as backend.h describes.
 *
 * `arriving` is the only part that senders touch, and the back end guards it. */
#ifndef TRANSPORT_MAILBOX_H
#define TRANSPORT_MAILBOX_H

#include "transport/backend.h"

/* A block on its way, or a transfer that waits to be matched or reported. From malloc. */
struct mailbox_item {
    struct mailbox_item *next, *left, *right;
    int64_t due;
    struct transport_transfer transfer; /* a block's peer is its sender */
    char bytes[];
};

struct mailbox_queue {
    struct mailbox_item *first, *last;
};

void mailbox_push(struct mailbox_queue *queue, struct mailbox_item *item);
struct mailbox_item *mailbox_pop(struct mailbox_queue *queue); /* or NULL */
void mailbox_clear(struct mailbox_queue *queue);

struct mailbox {
    struct transport *transport;
    int ranks;
    struct mailbox_item *arriving; /* a heap, with the first that is due at its root */
    struct mailbox_queue finished;
    struct mailbox_tag {
        int64_t last_due;
        struct mailbox_queue blocks, receives;
    } (*peers)[TRANSPORT_TAGS - TRANSPORT_CHUNKS];
};

/* Makes the transport too. Returns false without memory, and then there is nothing to close. */
bool mailbox_open(struct mailbox *mailbox, const struct transport_backend *backend, void *self,
                  int rank, int ranks);
void mailbox_close(struct mailbox *mailbox);

/* On the sender's mailbox: copies a block, and counts its send as finished. NULL without memory. */
struct mailbox_item *mailbox_copy(struct mailbox *mailbox,
                                  const struct transport_transfer *transfer);

/* On the receiver's. A block that must keep its place in line is put off as far as needed. */
void mailbox_post(struct mailbox *mailbox, struct mailbox_item *block, int64_t due);
struct mailbox_queue mailbox_take_due(struct mailbox *mailbox, int64_t now);

int mailbox_receive(struct mailbox *mailbox, const struct transport_transfer *transfer,
                    weir_error *error);

/* A back end's poll, given the blocks that were due. */
int mailbox_deliver(struct mailbox *mailbox, struct mailbox_queue due, weir_error *error);

#endif
