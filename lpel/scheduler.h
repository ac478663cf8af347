/* What the files of lpel/ share and nothing outside it uses.
 *
 * A ready task is in one place: a worker's `next` slot or queue if a task on that worker woke it,
 * the central queue if anything else did or it is urgent, or the queue of its spare thread if it
 * is blocking.
 *
 * A worker sleeps only with its own queue empty, and only it adds to that. It joins `sleepers`
 * under the lock of the central queue, having seen that empty; whoever adds to the central queue
 * then wakes a sleeper, or leaves the task to a worker that is searching and must look again before
 * it sleeps. So a ready task always has a worker awake. Stealing is only a matter of speed. */
#ifndef LPEL_SCHEDULER_H
#define LPEL_SCHEDULER_H

#include "lpel/batch.h"
#include "lpel/fiber.h"
#include "lpel/pool.h"
#include "lpel/queue.h"

#include <pthread.h>
#include <signal.h>

enum {
    LPEL_FLUSH_TIME = 100 * BASE_US, /* the longest that a busy task gathers a batch */
    /* Less work than this is not worth another core: waking it and moving the data cost more. */
    LPEL_WORTH_SHARING = 20 * BASE_US,
    LPEL_MAX_SPARES = 1024
};

struct lpel_worker {
    /* Shared with thieves. */
    _Alignas(LPEL_CACHE_LINE) lpel_lock lock;
    struct lpel_queue queue;
    _Atomic(struct lpel_task *) next; /* the consumer woken last, whose input is still in cache */

    /* On a line of its own, as searching workers poll it. */
    _Alignas(LPEL_CACHE_LINE) atomic_bool sharing;
    atomic_int asleep;
    struct lpel_worker *next_sleeper; /* under the pool's lock */

    /* Written by the worker and sampled by the conductor. */
    _Alignas(LPEL_CACHE_LINE) _Atomic(struct lpel_task *) current;
    atomic_uint progress;
    _Atomic int64_t busy, lost;

    /* The worker's own. */
    struct lpel_pool *pool;
    int index, numa_node; /* the index is -1 for a spare thread, and the other -1 without NUMA */
    int64_t now, turn_start, chain_start;
    int64_t synced_wall, synced_cpu;
    long synced_waits;
    bool took_central, found_more;
    int *victims;
    struct lpel_fiber *fibers;
    int fiber_count;
    struct lpel_batch_cache batches;
    struct lpel_exceptions *exceptions; /* its thread's, or NULL without C++ */
    pthread_t thread;

    unsigned progress_seen; /* the conductor's */
};

/* A thread for blocking tasks. All but `worker` is under the mutex of the spares. */
struct lpel_spare {
    struct lpel_worker worker; /* first, so that either pointer is the other */
    struct lpel_task *tasks;   /* that it serves */
    struct lpel_queue queue;   /* those of them that are ready */
    pthread_cond_t work;
    bool stopping;
};

struct lpel_spares {
    pthread_mutex_t mutex;
    unsigned shared; /* tasks that could not have a thread to themselves */
    atomic_int count;
    atomic_int aside; /* tasks that have stepped aside */
    struct lpel_spare *threads[LPEL_MAX_SPARES];
};

struct lpel_conductor {
    pthread_t thread;
    bool started;
    int doorbell; /* an eventfd */
    atomic_bool kicked, hurried, nudged, watching, stopping;
    _Atomic int64_t wakes_at; /* 0 while it is awake */
};

struct lpel_pool {
    struct lpel_config config;
    lpel_tracer *trace; /* or NULL */
    void *trace_context;
    struct lpel_topology topology;
    sigset_t task_signals; /* blocked on the threads that run tasks */
    femode_t float_mode;   /* of the thread that made the pool */
    lpel_exceptions_getter *get_exceptions;
    struct lpel_worker *workers;
    int worker_count, started_workers;
    bool pinned, has_membarrier;
    atomic_bool cancelled, interrupted;
    _Atomic(struct lpel_task *) tasks;

    _Alignas(LPEL_CACHE_LINE) lpel_lock lock; /* for the next seven */
    struct lpel_queue central;
    struct lpel_worker *sleepers;
    atomic_int sleeping;
    int outside; /* tasks on spare threads or awaiting the outside */
    int excused; /* each is among those, or else is ready or on a worker */
    struct lpel_task *awaits_passive;
    bool stopping;

    _Alignas(LPEL_CACHE_LINE) atomic_int searching;

    _Alignas(LPEL_CACHE_LINE) _Atomic int64_t loop_bytes, loop_turnover;
    lpel_lock fiber_lock;
    struct lpel_fiber *fibers;

    struct lpel_conductor conductor;
    struct lpel_spares spares;
    struct lpel_ring *ring;
    int cancel_bell;    /* an eventfd that becomes readable when the pool is cancelled */
    int interrupt_bell; /* likewise */
};

/* schedule.c: where ready tasks go, and where workers find them. */
void lpel_make_ready(struct lpel_task *task, struct lpel_worker *worker, bool run_next);
void lpel_wake_on(struct lpel_task *task, struct lpel_worker *worker, bool run_next);
void lpel_offer(struct lpel_worker *worker, const struct lpel_task *ready);
void lpel_share(struct lpel_worker *worker);
bool lpel_others_wait(const struct lpel_worker *worker);

/* Whether its task should make way for others. queue.h says why a turn may outlast the slice. */
bool lpel_turn_is_over(const struct lpel_worker *worker);
struct lpel_task *lpel_find_task(struct lpel_worker *worker); /* NULL when the pool stops */
void lpel_count_outside(struct lpel_pool *pool, int change);
void lpel_release_workers(struct lpel_pool *pool);

/* worker.c: running tasks. */
void *lpel_worker_main(void *worker);
void lpel_thread_main(struct lpel_worker *worker, void (*loop)(struct lpel_worker *));
void lpel_run_turn(struct lpel_worker *worker, struct lpel_task *task);

/* thread.c. A task's children inherit its thread's signal mask, so that is the caller's. */
void lpel_read_task_signals(sigset_t *blocked);

static inline void lpel_call_hook(const struct lpel_pool *pool, void (*hook)(void *context))
{
    if (hook)
        hook(pool->config.context);
}

/* account.c: charging CPU time to tasks. */
void lpel_account_restart(struct lpel_worker *worker);
void lpel_account(struct lpel_worker *worker, struct lpel_task *task);

/* spares.c. Returns false if there is no thread for the task. */
bool lpel_spares_run(struct lpel_pool *pool, struct lpel_task *task);
void lpel_spares_release(struct lpel_task *task); /* from a task that is no longer blocking */
void lpel_spares_stop(struct lpel_pool *pool);

/* conductor.c */
void *lpel_conductor_main(void *pool);

/* writer.c. `worker` runs the task, or is NULL when the conductor flushes for it. */
void lpel_flush_on(struct lpel_task *task, struct lpel_worker *worker);
bool lpel_outputs_have_room(struct lpel_task *task);

#endif
