#include "lpel/ring.h"

#include "base/clock.h"

#include <errno.h>
#include <liburing.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>

enum { ENTRIES = 256 };

struct lpel_ring {
    pthread_mutex_t opening;
    enum { UNTRIED, OPEN, DENIED } _Atomic state;
    struct io_uring uring;
    _Atomic(struct lpel_request *) incoming;
    struct lpel_request *unsent, *active; /* the conductor's */
};

struct lpel_ring *lpel_ring_new(bool denied)
{
    struct lpel_ring *ring = calloc(1, sizeof *ring);
    if (ring) {
        pthread_mutex_init(&ring->opening, NULL);
        ring->state = denied ? DENIED : UNTRIED;
    }
    return ring;
}

void lpel_ring_free(struct lpel_ring *ring)
{
    if (!ring)
        return;
    if (ring->state == OPEN)
        io_uring_queue_exit(&ring->uring);
    pthread_mutex_destroy(&ring->opening);
    free(ring);
}

/* Containers deny io_uring outright. Kernels before 5.7 cannot read at the file's own position or
 * wait for a pipe without a thread. */
static bool open_ring(struct io_uring *uring)
{
    const unsigned needed = IORING_FEAT_RW_CUR_POS | IORING_FEAT_FAST_POLL | IORING_FEAT_NODROP;
    if (io_uring_queue_init(ENTRIES, uring, 0) != 0)
        return false;
    if ((uring->features & needed) == needed)
        return true;
    io_uring_queue_exit(uring);
    return false;
}

bool lpel_ring_submit(struct lpel_ring *ring, struct lpel_request *request)
{
    if (ring->state == UNTRIED) {
        pthread_mutex_lock(&ring->opening);
        if (ring->state == UNTRIED)
            ring->state = open_ring(&ring->uring) ? OPEN : DENIED;
        pthread_mutex_unlock(&ring->opening);
    }
    if (ring->state == DENIED)
        return false;
    request->next = atomic_load(&ring->incoming);
    while (!atomic_compare_exchange_weak(&ring->incoming, &request->next, request))
        ;
    return true;
}

int lpel_ring_fd(struct lpel_ring *ring)
{
    return ring->state == OPEN ? ring->uring.ring_fd : -1;
}

static struct io_uring_sqe *next_entry(struct lpel_ring *ring)
{
    if (!io_uring_sq_space_left(&ring->uring))
        io_uring_submit(&ring->uring);
    return io_uring_get_sqe(&ring->uring);
}

/* The kernel would read an absolute time by the host's clock, even in a time namespace. */
static void prepare_sleep(struct io_uring_sqe *entry, struct lpel_request *request)
{
    int64_t left = request->until - base_now();
    request->left[0] = left > 0 ? left / BASE_SECOND : 0;
    request->left[1] = left > 0 ? left % BASE_SECOND : 0;
    io_uring_prep_timeout(entry, (struct __kernel_timespec *)request->left, 0, 0);
}

static void prepare(struct io_uring_sqe *entry, struct lpel_request *request)
{
    const uint64_t at_position = -1;
    bool reading = request->operation == LPEL_READ;
    if (request->operation == LPEL_SLEEP)
        prepare_sleep(entry, request);
    else if (request->polling)
        io_uring_prep_poll_add(entry, request->fd, reading ? POLLIN : POLLOUT);
    else if (reading)
        io_uring_prep_read(entry, request->fd, request->data, request->size, at_position);
    else
        io_uring_prep_write(entry, request->fd, request->data, request->size, at_position);
    io_uring_sqe_set_data(entry, request);
}

static void link_into(struct lpel_request **list, struct lpel_request *request)
{
    request->previous = NULL;
    request->next = *list;
    if (*list)
        (*list)->previous = request;
    *list = request;
}

static void unlink_from(struct lpel_request **list, struct lpel_request *request)
{
    *(request->previous ? &request->previous->next : list) = request->next;
    if (request->next)
        request->next->previous = request->previous;
}

static void complete(struct lpel_ring *ring, struct lpel_request *request, int result)
{
    unlink_from(&ring->active, request);
    /* A descriptor in non-blocking mode makes the ring give up: wait for it, and try again. */
    bool retry = request->polling ? result >= 0 : result == -EAGAIN || result == -EINTR;
    if (retry && !request->cancelling) {
        request->polling = !request->polling;
        link_into(&ring->unsent, request);
        return;
    }
    struct lpel_task *task = request->task;
    request->result = retry ? -ECANCELED : result == -ETIME ? 0 : result;
    atomic_store(&request->done, true);
    lpel_wake(task, NULL);
}

static void start_requests(struct lpel_ring *ring, bool cancel, bool interrupt)
{
    struct io_uring_sqe *entry;
    for (struct lpel_request *request; (request = ring->unsent) && (entry = next_entry(ring));) {
        prepare(entry, request);
        unlink_from(&ring->unsent, request);
        link_into(&ring->active, request);
    }
    for (struct lpel_request *request = ring->active; (cancel || interrupt) && request;
         request = request->next)
        if (!request->cancelling && (cancel || request->interruptible) &&
            (entry = next_entry(ring))) {
            request->cancelling = true;
            io_uring_prep_cancel(entry, request, 0);
            io_uring_sqe_set_data(entry, NULL);
        }
    if (io_uring_sq_ready(&ring->uring))
        io_uring_submit(&ring->uring);
}

void lpel_ring_serve(struct lpel_ring *ring, bool cancel, bool interrupt)
{
    if (ring->state != OPEN)
        return;
    struct lpel_request *arrived = atomic_exchange(&ring->incoming, NULL);
    while (arrived) {
        struct lpel_request *request = arrived;
        arrived = request->next;
        link_into(&ring->unsent, request);
    }
    do {
        start_requests(ring, cancel, interrupt);
        for (struct io_uring_cqe *event; io_uring_peek_cqe(&ring->uring, &event) == 0;) {
            struct lpel_request *request = io_uring_cqe_get_data(event);
            int result = event->res;
            io_uring_cqe_seen(&ring->uring, event);
            if (request)
                complete(ring, request, result);
        }
    } while (ring->unsent);
}
