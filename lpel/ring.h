/* The conductor's io_uring. A task hands in a request and parks; the conductor alone touches the
 * ring, and sets `done` before it wakes the task. The ring is made on first use. */
#ifndef LPEL_RING_H
#define LPEL_RING_H

#include "lpel/task.h"

struct lpel_ring;

enum lpel_operation { LPEL_READ, LPEL_WRITE, LPEL_SLEEP };

struct lpel_request {
    enum lpel_operation operation;
    int fd;
    void *data;
    size_t size;
    int64_t until;   /* by base_now() */
    int64_t left[2]; /* the ring's: seconds and nanoseconds, as the kernel takes them */
    struct lpel_task *task;
    int64_t result; /* as from the system call, with errors negated */
    atomic_bool done;

    bool interruptible, polling, cancelling;
    struct lpel_request *next, *previous;
};

struct lpel_ring *lpel_ring_new(bool denied);
void lpel_ring_free(struct lpel_ring *ring);

/* From any thread, followed by a kick. Returns false if io_uring cannot be used. */
bool lpel_ring_submit(struct lpel_ring *ring, struct lpel_request *request);

/* For the conductor: what to wait on, or -1; and starting, cancelling and completing requests. */
int lpel_ring_fd(struct lpel_ring *ring);
void lpel_ring_serve(struct lpel_ring *ring, bool cancel, bool interrupt);

#endif
