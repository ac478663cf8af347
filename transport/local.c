/* The back end for ranks that are threads of one process.
 *
 * A send copies its block into the receiver's mailbox, a heap ordered by the time at which each is
 * due. The mailbox's lock guards the heap and the notify hook; all else in a rank belongs to the
 * thread that uses its transport. A sleeper checks the heap under that lock, so it misses nothing.
 * The ranks' memory lasts until the last has closed, and mail for a closed rank is dropped. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/random.h"
#include "transport/mailbox.h"

enum { MAX_RANKS = 4096, MAX_SLEEP = 10 * BASE_MS };

struct neighbour {
    double bandwidth;
    int64_t link_free;
};

struct rank {
    struct world *world;
    struct mailbox mailbox;
    struct neighbour *neighbours;
    uint64_t random;

    pthread_mutex_t lock;
    pthread_cond_t mail;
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

static struct mailbox_queue take_due(struct rank *rank, int64_t now)
{
    pthread_mutex_lock(&rank->lock);
    struct mailbox_queue due = mailbox_take_due(&rank->mailbox, now);
    atomic_store(&rank->has_mail, rank->mailbox.arriving != NULL);
    pthread_mutex_unlock(&rank->lock);
    return due;
}

static void post(struct rank *rank, struct mailbox_item *block, int64_t due)
{
    pthread_mutex_lock(&rank->lock);
    if (rank->closed) {
        free(block);
    } else {
        mailbox_post(&rank->mailbox, block, due);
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
    return due + (int64_t)(base_random_unit(&rank->random) * (double)rank->world->max_delay);
}

static int local_send(void *self, const struct transport_transfer *transfer, weir_error *error)
{
    struct rank *rank = self;
    struct mailbox_item *block = mailbox_copy(&rank->mailbox, transfer);
    if (!block)
        return base_no_memory(error);
    post(&rank->world->ranks[transfer->peer], block, time_due(rank, transfer));
    return WEIR_OK;
}

static int local_receive(void *self, const struct transport_transfer *transfer, weir_error *error)
{
    return mailbox_receive(&((struct rank *)self)->mailbox, transfer, error);
}

static bool local_expecting(void *self)
{
    struct rank *rank = self;
    return atomic_load(&rank->has_mail);
}

static bool local_deserted(void *self)
{
    struct rank *rank = self;
    return atomic_load(&rank->world->deserted) && !rank->mailbox.finished.first &&
           !local_expecting(rank);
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
    struct mailbox_queue due =
        local_expecting(rank) ? take_due(rank, base_now()) : (struct mailbox_queue){0};
    return mailbox_deliver(&rank->mailbox, due, error);
}

/* Mail wakes the sleeper, so hundreds of waiting ranks need not keep looking. */
static void local_pause(void *self, int64_t nanoseconds)
{
    struct rank *rank = self;
    int64_t until = base_now() + (100 * nanoseconds < MAX_SLEEP ? 100 * nanoseconds : MAX_SLEEP);
    pthread_mutex_lock(&rank->lock);
    const struct mailbox_item *first = rank->mailbox.arriving;
    struct timespec end = base_timespec(first && first->due < until ? first->due : until);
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
    mailbox_close(&rank->mailbox);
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
    if (rank->neighbours && mailbox_open(&rank->mailbox, &local_backend, rank, index, world->size))
        atomic_fetch_add(&world->open, 1);
    else
        free(rank->neighbours);
    return rank->mailbox.transport;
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
