/* The back end for ranks that are threads of one process.
 *
 * A send copies its block into the receiver's mailbox, a heap ordered by the time at which each is
 * due. The mailbox's lock guards the heap and the notify hook; all else in a rank belongs to the
 * thread that uses its transport. A sleeper checks the heap under that lock, so it misses nothing.
 * The ranks' memory lasts until the last has closed, and mail for a closed rank is dropped. */
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/random.h"
#include "transport/backend.h"

enum { MAX_RANKS = 4096, MAX_SLEEP = 10 * BASE_MS };

/* A block on its way, or a transfer that waits to be matched or reported. */
struct item {
    struct item *next, *left, *right;
    int64_t due;
    struct transport_transfer transfer; /* a block's peer is its sender */
    char bytes[];
};

struct queue {
    struct item *first, *last;
};

struct neighbour {
    double bandwidth;
    int64_t link_free;
    struct {
        int64_t last_due;
        struct queue blocks, receives;
    } tags[TRANSPORT_TAGS - TRANSPORT_CHUNKS];
};

struct rank {
    struct world *world;
    struct transport *transport;
    struct neighbour *neighbours;
    struct queue finished;
    uint64_t random;

    pthread_mutex_t lock;
    pthread_cond_t mail;
    struct item *heap;
    atomic_bool has_mail; /* lets an idle poll skip the lock */
    bool closed;
    void (*notify)(void *context);
    void *context;
};

struct world {
    atomic_int open;
    atomic_bool deserted;
    int size;
    int64_t max_delay;
    struct rank ranks[];
};

static void push(struct queue *queue, struct item *item)
{
    item->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = item;
    queue->last = item;
}

static struct item *pop(struct queue *queue)
{
    struct item *item = queue->first;
    if (item)
        queue->first = item->next;
    return item;
}

static void clear(struct queue *queue)
{
    while (queue->first)
        free(pop(queue));
}

/* Merges two skew heaps. */
static struct item *merge(struct item *a, struct item *b)
{
    struct item *root, **place = &root;
    while (a && b) {
        struct item *earlier = a->due <= b->due ? a : b;
        b = earlier == a ? b : a;
        a = earlier->right;
        earlier->right = earlier->left;
        *place = earlier;
        place = &earlier->left;
    }
    *place = a ? a : b;
    return root;
}

static struct queue take_due(struct rank *rank, int64_t now)
{
    struct queue due = {0};
    pthread_mutex_lock(&rank->lock);
    while (rank->heap && rank->heap->due <= now) {
        push(&due, rank->heap);
        rank->heap = merge(rank->heap->left, rank->heap->right);
    }
    atomic_store(&rank->has_mail, rank->heap != NULL);
    pthread_mutex_unlock(&rank->lock);
    return due;
}

static void post(struct rank *rank, struct item *block)
{
    pthread_mutex_lock(&rank->lock);
    if (rank->closed) {
        free(block);
    } else {
        rank->heap = merge(rank->heap, block);
        atomic_store(&rank->has_mail, true);
        if (rank->notify)
            rank->notify(rank->context);
    }
    pthread_mutex_unlock(&rank->lock);
    pthread_cond_signal(&rank->mail);
}

static int64_t time_due(struct rank *rank, const struct transport_transfer *transfer)
{
    struct neighbour *to = &rank->neighbours[transfer->peer];
    int64_t due = base_now();
    if (to->bandwidth > 0) {
        due = due > to->link_free ? due : to->link_free;
        due += (int64_t)((double)transfer->size / to->bandwidth * BASE_SECOND);
        to->link_free = due;
    }
    due += (int64_t)(base_random_unit(&rank->random) * (double)rank->world->max_delay);
    if (transfer->tag < TRANSPORT_CHUNKS)
        return due;
    int64_t *last = &to->tags[transfer->tag - TRANSPORT_CHUNKS].last_due;
    return *last = due > *last ? due : *last + 1;
}

static struct item *new_item(const struct transport_transfer *transfer, size_t bytes)
{
    struct item *item = malloc(sizeof *item + bytes);
    if (item)
        *item = (struct item){.transfer = *transfer};
    return item;
}

static int local_send(void *self, const struct transport_transfer *transfer, weir_error *error)
{
    struct rank *rank = self;
    struct item *block = new_item(transfer, transfer->size), *sent = new_item(transfer, 0);
    if (!block || !sent) {
        free(block);
        free(sent);
        return base_no_memory(error);
    }
    memcpy(block->bytes, transfer->data, transfer->size);
    block->transfer.peer = (int)(rank - rank->world->ranks);
    block->due = time_due(rank, transfer);
    post(&rank->world->ranks[transfer->peer], block);
    push(&rank->finished, sent);
    return WEIR_OK;
}

/* Queues a block or a receive, and pairs off the oldest of each. */
static int match(struct rank *rank, struct item *item, bool is_block, weir_error *error)
{
    int from = item->transfer.peer, tag = item->transfer.tag - TRANSPORT_CHUNKS;
    struct queue *blocks = &rank->neighbours[from].tags[tag].blocks;
    struct queue *receives = &rank->neighbours[from].tags[tag].receives;
    push(is_block ? blocks : receives, item);
    if (!blocks->first || !receives->first)
        return WEIR_OK;
    size_t size = blocks->first->transfer.size;
    if (size > receives->first->transfer.size)
        return base_fail(error, "rank %d sent a malformed block: it is too long", from);
    struct item *block = pop(blocks), *receive = pop(receives);
    assert(block && receive);
    memcpy(receive->transfer.data, block->bytes, size);
    receive->transfer.size = size;
    push(&rank->finished, receive);
    free(block);
    return WEIR_OK;
}

static int local_receive(void *self, const struct transport_transfer *transfer, weir_error *error)
{
    struct item *receive = new_item(transfer, 0);
    return receive ? match(self, receive, false, error) : base_no_memory(error);
}

static bool local_expecting(void *self)
{
    struct rank *rank = self;
    return atomic_load(&rank->has_mail);
}

static bool local_deserted(void *self)
{
    struct rank *rank = self;
    return atomic_load(&rank->world->deserted) && !rank->finished.first && !local_expecting(rank);
}

static bool local_apart(void *self)
{
    struct rank *rank = self;
    for (int peer = 0; peer < rank->world->size; peer++)
        if (rank->neighbours[peer].bandwidth > 0)
            return true;
    return false;
}

static int local_poll(void *self, weir_error *error)
{
    struct rank *rank = self;
    int status = WEIR_OK;
    struct queue due = local_expecting(rank) ? take_due(rank, base_now()) : (struct queue){0};
    for (struct item *block; status == WEIR_OK && (block = pop(&due));) {
        if (block->transfer.tag >= TRANSPORT_CHUNKS) {
            status = match(rank, block, true, error);
        } else {
            status = transport_packet_arrived(rank->transport, block->transfer.peer, block->bytes,
                                              block->transfer.size, error);
            free(block);
        }
    }
    clear(&due);
    for (struct item *item; (item = pop(&rank->finished)); free(item))
        transport_finished(rank->transport, item->transfer.tally, item->transfer.size);
    return status;
}

/* Mail wakes the sleeper, so hundreds of waiting ranks need not keep looking. */
static void local_pause(void *self, int64_t nanoseconds)
{
    struct rank *rank = self;
    int64_t until = base_now() + (100 * nanoseconds < MAX_SLEEP ? 100 * nanoseconds : MAX_SLEEP);
    pthread_mutex_lock(&rank->lock);
    struct timespec end =
        base_timespec(rank->heap && rank->heap->due < until ? rank->heap->due : until);
    pthread_cond_timedwait(&rank->mail, &rank->lock, &end);
    pthread_mutex_unlock(&rank->lock);
}

static void local_set_notify(void *self, void (*notify)(void *context), void *context)
{
    struct rank *rank = self;
    pthread_mutex_lock(&rank->lock);
    rank->notify = notify;
    rank->context = context;
    pthread_mutex_unlock(&rank->lock);
}

static void leave(struct world *world)
{
    if (atomic_fetch_sub(&world->open, 1) > 1)
        return;
    for (int i = 0; i < world->size; i++) {
        pthread_mutex_destroy(&world->ranks[i].lock);
        pthread_cond_destroy(&world->ranks[i].mail);
    }
    free(world);
}

static bool local_close(void *self, bool orderly)
{
    struct rank *rank = self;
    if (!orderly)
        atomic_store(&rank->world->deserted, true);
    pthread_mutex_lock(&rank->lock);
    rank->closed = true;
    pthread_mutex_unlock(&rank->lock);
    struct queue mail = take_due(rank, INT64_MAX);
    clear(&mail);
    clear(&rank->finished);
    for (int peer = 0; peer < rank->world->size; peer++) {
        for (int tag = 0; tag < TRANSPORT_TAGS - TRANSPORT_CHUNKS; tag++) {
            clear(&rank->neighbours[peer].tags[tag].blocks);
            clear(&rank->neighbours[peer].tags[tag].receives);
        }
    }
    free(rank->neighbours);
    leave(rank->world);
    return true;
}

static const struct transport_backend local_backend = {
    .send = local_send,
    .receive = local_receive,
    .poll = local_poll,
    .pause = local_pause,
    .expecting = local_expecting,
    .set_notify = local_set_notify,
    .deserted = local_deserted,
    .apart = local_apart,
    .close = local_close,
};

static struct world *new_world(int size, uint64_t seed, int64_t max_delay)
{
    struct world *world = calloc(1, sizeof *world + size * sizeof(struct rank));
    if (!world)
        return NULL;
    atomic_init(&world->open, 1); /* the opener's own hold */
    world->size = size;
    world->max_delay = max_delay;
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    for (struct rank *rank = world->ranks; rank < world->ranks + size; rank++) {
        rank->world = world;
        rank->random = base_random(&seed);
        pthread_mutex_init(&rank->lock, NULL);
        pthread_cond_init(&rank->mail, &monotonic);
    }
    pthread_condattr_destroy(&monotonic);
    return world;
}

static struct transport *join(struct world *world, int index)
{
    struct rank *rank = &world->ranks[index];
    rank->neighbours = calloc(world->size, sizeof *rank->neighbours);
    if (rank->neighbours)
        rank->transport = transport_create(&local_backend, rank, index, world->size);
    if (rank->transport)
        atomic_fetch_add(&world->open, 1);
    else
        free(rank->neighbours);
    return rank->transport;
}

int transport_open_local(int ranks, uint64_t seed, int64_t max_delay, struct transport **transports,
                         weir_error *error)
{
    if (ranks < 1 || ranks > MAX_RANKS)
        return base_usage(error, "a process holds 1 to %d ranks, not %d", MAX_RANKS, ranks);
    struct world *world = new_world(ranks, seed, max_delay);
    if (!world)
        return base_no_memory(error);
    int opened = 0;
    while (opened < ranks && (transports[opened] = join(world, opened)))
        opened++;
    for (int i = 0; opened < ranks && i < opened; i++) {
        transport_destroy(transports[i], false);
        transports[i] = NULL;
    }
    leave(world);
    return opened == ranks ? WEIR_OK : base_no_memory(error);
}

void transport_limit_local(struct transport *transport, int to, double bandwidth)
{
    struct rank *rank = transport_backend_self(transport, &local_backend);
    if (rank)
        rank->neighbours[to].bandwidth = bandwidth;
}
