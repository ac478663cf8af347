/* One node's threads: the workers that run tasks, and the conductor that serves them. */
#ifndef LPEL_POOL_H
#define LPEL_POOL_H

#include "lpel/admission.h"
#include "lpel/topology.h"

#include <pthread.h>
#include <weir/status.h>

enum { LPEL_MAX_WORKERS = 1024 };

struct lpel_pool;
struct lpel_task;

/* Called after each turn of a task, with times from base_now. A spare thread is worker -1. */
typedef void lpel_tracer(void *context, int worker, struct lpel_task *task, int64_t start,
                         int64_t end);

struct lpel_config {
    const struct lpel_topology *topology;      /* NULL for every core that the process may use */
    int workers;                               /* 0 for one on each core */
    bool dedicated;                            /* the conductor has a core to itself */
    bool fifo;                                 /* no demand priorities; for comparison */
    bool unmeasured;                           /* no CPU time for tasks; for comparison */
    bool without_io_uring, without_membarrier; /* as where the kernel denies them */

    void *context;
    /* Called on the conductor's thread each time it wakes. Returns the most nanoseconds that it may
     * sleep before the next call. May be NULL. */
    int64_t (*poll)(void *context, int64_t now);
    /* Called on any thread when a task cannot be given a stack. May be NULL. */
    void (*starved)(void *context, struct lpel_task *task);
    /* Called on each worker, spare thread and conductor, first and last. Both may be NULL. */
    void (*thread_begins)(void *context), (*thread_ends)(void *context);
};

int lpel_default_workers(const struct lpel_topology *topology, bool dedicated);

/* Tasks may be added at once, and woken after lpel_pool_start. */
int lpel_pool_new(const struct lpel_config *config, struct lpel_pool **pool, weir_error *error);
void lpel_pool_trace(struct lpel_pool *pool, lpel_tracer *trace,
                     void *context); /* before the start */
int lpel_pool_start(struct lpel_pool *pool, weir_error *error);

/* Makes every wait of every task fail from now on, so that they unwind. Any thread may call it. */
void lpel_pool_cancel(struct lpel_pool *pool);

/* The same, but only for the I/O and sleeps of tasks while they are `interruptible`. */
void lpel_pool_interrupt(struct lpel_pool *pool);

/* Cancels, waits for the tasks to return and ends the threads. Tasks must stay valid until then. */
void lpel_pool_stop(struct lpel_pool *pool);

/* Whether a stop would return at once, after waiting up to `patience` nanoseconds for that. */
bool lpel_pool_unwind(struct lpel_pool *pool, int64_t patience);

/* For a process that must exit while a task is stuck: ends the conductor alone. The pool can no
 * longer be stopped or freed. */
void lpel_conductor_stop(struct lpel_pool *pool);

/* Stops the pool if need be, and frees it. NULL is ignored. */
void lpel_pool_free(struct lpel_pool *pool);

int lpel_pool_workers(const struct lpel_pool *pool);

/* Whether no task is running, ready or waiting for I/O. Only a wake from outside changes that. */
bool lpel_pool_passive(struct lpel_pool *pool);

/* The same, but for tasks that are excused. A task is excused from before a wait for the outside
 * until after it, and must not write to a stream meanwhile. */
bool lpel_pool_resting(struct lpel_pool *pool);
void lpel_count_excused(struct lpel_pool *pool, int change);

/* Hints: whether some worker has nothing to do, and whether some has something. */
bool lpel_pool_has_idle(const struct lpel_pool *pool);
bool lpel_pool_has_work(const struct lpel_pool *pool);

/* Says who waits for whom, as "a waits for room in the input of b; ...". In a passive pool that
 * nothing outside will wake, those tasks are deadlocked. Returns how many there are. */
size_t lpel_pool_describe_waits(struct lpel_pool *pool, char *text, size_t size);

struct lpel_usage {
    int64_t busy; /* nanoseconds in which workers had a task */
    int64_t lost; /* those of them in which another thread had the core */
};
struct lpel_usage lpel_pool_usage(const struct lpel_pool *pool);

/* Of the loop ports of all streams. */
struct lpel_loop_load lpel_pool_loop_load(const struct lpel_pool *pool);

/* Starts a thread of the runtime's own: it takes no signals, may use all the pool's cores, and has
 * the default floating-point mode. Returns 0 or an errno value. */
int lpel_start_thread(struct lpel_pool *pool, pthread_t *thread, void *(*function)(void *),
                      void *argument);

/* ---- Getting the conductor to poll the layer above. Any thread may use these. */

/* At once. Safe in a signal handler. */
void lpel_conductor_kick(struct lpel_pool *pool);

/* The same, and workers also offer it their cores before their next turns. */
void lpel_conductor_hurry(struct lpel_pool *pool);

/* Within about a millisecond, or when a worker runs out of work. Cheap while the pool is busy. */
void lpel_conductor_nudge(struct lpel_pool *pool);

/* From a poll that asks for a millisecond's sleep or less: sooner if a worker runs out of work. */
void lpel_conductor_watch_idle(struct lpel_pool *pool);

/* Whenever the pool becomes passive, for as long as `on` holds. */
void lpel_conductor_watch_passive(struct lpel_pool *pool, bool on);

/* For a SIGSEGV handler: the task on this thread whose stack guard holds `address`, or NULL. */
const struct lpel_task *lpel_overflowed_task(const void *address);

#endif
