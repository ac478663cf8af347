#include "transport/mailbox.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

void mailbox_push(struct mailbox_queue *queue, struct mailbox_item *item)
{
    item->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = item;
    queue->last = item;
}

struct mailbox_item *mailbox_pop(struct mailbox_queue *queue)
{
    struct mailbox_item *item = queue->first;
    if (item)
        queue->first = item->next;
    return item;
}

void mailbox_clear(struct mailbox_queue *queue)
{
    while (queue->first)
        free(mailbox_pop(queue));
}

/* Merges two skew heaps. */
static struct mailbox_item *merge(struct mailbox_item *a, struct mailbox_item *b)
{
    struct mailbox_item *root, **place = &root;
    while (a && b) {
        struct mailbox_item *earlier = a->due <= b->due ? a : b;
        b = earlier == a ? b : a;
        a = earlier->right;
        earlier->right = earlier->left;
        *place = earlier;
        place = &earlier->left;
    }
    *place = a ? a : b;
    return root;
}

struct mailbox_queue mailbox_take_due(struct mailbox *mailbox, int64_t now)
{
    struct mailbox_queue due = {0};
    while (mailbox->arriving && mailbox->arriving->due <= now) {
        mailbox_push(&due, mailbox->arriving);
        mailbox->arriving = merge(mailbox->arriving->left, mailbox->arriving->right);
    }
    return due;
}

void mailbox_post(struct mailbox *mailbox, struct mailbox_item *block, int64_t due)
{
    const struct transport_transfer *transfer = &block->transfer;
    if (transfer->tag >= TRANSPORT_CHUNKS) {
        int64_t *last = &mailbox->peers[transfer->peer][transfer->tag - TRANSPORT_CHUNKS].last_due;
        due = *last = due > *last ? due : *last + 1;
    }
    block->due = due;
    mailbox->arriving = merge(mailbox->arriving, block);
}

static struct mailbox_item *new_item(const struct transport_transfer *transfer, size_t bytes)
{
    struct mailbox_item *item = malloc(sizeof *item + bytes);
    if (item)
        *item = (struct mailbox_item){.transfer = *transfer};
    return item;
}

struct mailbox_item *mailbox_copy(struct mailbox *mailbox,
                                  const struct transport_transfer *transfer)
{
    struct mailbox_item *block = new_item(transfer, transfer->size), *sent = new_item(transfer, 0);
    if (!block || !sent) {
        free(block);
        free(sent);
        return NULL;
    }
    memcpy(block->bytes, transfer->data, transfer->size);
    block->transfer.peer = transport_rank(mailbox->transport);
    mailbox_push(&mailbox->finished, sent);
    return block;
}

/* Queues a block or a receive, and pairs off the oldest of each. */
static int match(struct mailbox *mailbox, struct mailbox_item *item, bool is_block,
                 weir_error *error)
{
    int from = item->transfer.peer, tag = item->transfer.tag - TRANSPORT_CHUNKS;
    struct mailbox_queue *blocks = &mailbox->peers[from][tag].blocks;
    struct mailbox_queue *receives = &mailbox->peers[from][tag].receives;
    mailbox_push(is_block ? blocks : receives, item);
    if (!blocks->first || !receives->first)
        return WEIR_OK;
    size_t size = blocks->first->transfer.size;
    if (size > receives->first->transfer.size)
        return base_fail(error, "rank %d sent a malformed block: it is too long", from);
    struct mailbox_item *block = mailbox_pop(blocks), *receive = mailbox_pop(receives);
    assert(block && receive);
    memcpy(receive->transfer.data, block->bytes, size);
    receive->transfer.size = size;
    mailbox_push(&mailbox->finished, receive);
    free(block);
    return WEIR_OK;
}

int mailbox_receive(struct mailbox *mailbox, const struct transport_transfer *transfer,
                    weir_error *error)
{
    struct mailbox_item *receive = new_item(transfer, 0);
    return receive ? match(mailbox, receive, false, error) : base_no_memory(error);
}

int mailbox_deliver(struct mailbox *mailbox, struct mailbox_queue due, weir_error *error)
{
    int status = WEIR_OK;
    for (struct mailbox_item *block; status == WEIR_OK && (block = mailbox_pop(&due));) {
        if (block->transfer.tag >= TRANSPORT_CHUNKS) {
            status = match(mailbox, block, true, error);
        } else {
            status = transport_packet_arrived(mailbox->transport, block->transfer.peer,
                                              block->bytes, block->transfer.size, error);
            free(block);
        }
    }
    mailbox_clear(&due);
    for (struct mailbox_item *item; (item = mailbox_pop(&mailbox->finished)); free(item))
        transport_finished(mailbox->transport, item->transfer.tally, item->transfer.size);
    return status;
}

bool mailbox_open(struct mailbox *mailbox, const struct transport_backend *backend, void *self,
                  int rank, int ranks)
{
    *mailbox = (struct mailbox){.ranks = ranks, .peers = calloc(ranks, sizeof *mailbox->peers)};
    if (mailbox->peers && !(mailbox->transport = transport_create(backend, self, rank, ranks)))
        free(mailbox->peers);
    return mailbox->transport;
}

void mailbox_close(struct mailbox *mailbox)
{
    struct mailbox_queue mail = mailbox_take_due(mailbox, INT64_MAX);
    mailbox_clear(&mail);
    mailbox_clear(&mailbox->finished);
    for (int peer = 0; peer < mailbox->ranks; peer++) {
        for (int tag = 0; tag < TRANSPORT_TAGS - TRANSPORT_CHUNKS; tag++) {
            mailbox_clear(&mailbox->peers[peer][tag].blocks);
            mailbox_clear(&mailbox->peers[peer][tag].receives);
        }
    }
    free(mailbox->peers);
}
