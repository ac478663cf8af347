/* Tasks. A task's function is called each time the task is woken, and returns when it has nothing
 * to do. It runs on a stack of its own, so it can also wait in the middle; only then does the task
 * keep a stack between turns.
 *
 *            wake             a worker takes it            wake
 *   IDLE ----------> READY ---------------------> RUNNING ------> NOTIFIED
 *     ^                ^        returns or parks     |               |
 *     '----------------|-----------------------------'               |
 *                      '---------------------------------------------'
 *
 * Every wake is a read-modify-write of `state`, and the worker leaves RUNNING by another only after
 * the task's stack is off the CPU. So a wake is never lost, what the waker wrote before it is seen
 * by the turn that follows, and no two workers run one stack. A task may be woken for no reason.
 *
 * A wake that finds the task suspended only resumes it, in the middle of something else. So a
 * function that has been suspended is called once more after it returns, and every wake is followed
 * by a call from the top.
 *
 * Fields that are not atomic belong to the worker that runs the task. */
#ifndef LPEL_TASK_H
#define LPEL_TASK_H

#include "lpel/sync.h"

#include <fenv.h>
#include <stddef.h>

struct lpel_pool;
struct lpel_writer;

enum lpel_task_state { LPEL_IDLE, LPEL_READY, LPEL_RUNNING, LPEL_NOTIFIED };

struct lpel_task {
    /* Set before lpel_task_add; the rest starts as zero. */
    void (*run)(struct lpel_task *task);
    void (*retire)(struct lpel_task *task); /* on its spare thread, as that ends; may be NULL */
    const char *name;
    size_t stack_size; /* 0 for LPEL_STACK_SIZE */
    bool blocking;     /* runs on a spare thread of its own, so it cannot stall a worker */
    bool originates;   /* its messages are born when it opens a batch for them */

    /* Touched for every record. */
    bool due; /* its output is flushed, and it must ask lpel_proceed before more work */
    atomic_bool exposed;
    atomic_uchar seized;
    int countdown; /* records until the next look at the clock */

    atomic_int state;
    bool again;     /* wants another turn without being woken */
    bool suspended; /* in the middle of its function */
    bool flushing;
    bool aside;             /* it is blocking only because of lpel_step_aside */
    bool interruptible;     /* its I/O and sleeps are cancelled by lpel_pool_interrupt too */
    atomic_bool has_output; /* whether `open` has a writer, as a hint for the conductor */
    atomic_bool urgent;     /* it goes before all others, so its turns must be short */
    int quantum;
    unsigned publications; /* changes whenever one of its batches goes out */
    int64_t unpaced;       /* time that it has run since the last look */
    int64_t flushed;
    int64_t born;                    /* of the messages that it writes now */
    int64_t generation;              /* the birth time at which it last flushed for that reason */
    struct lpel_writer *open, *full; /* lists: with a batch under way; whose port had no room */
    struct lpel_pool *pool;
    struct lpel_worker *worker;
    struct lpel_fiber *fiber;
    femode_t float_mode; /* rounding, traps and the like, from one turn to the next */

    struct lpel_stream *input;
    _Atomic(struct lpel_stream *) output;     /* the last that it wrote to */
    _Atomic(struct lpel_stream *) waiting_on; /* set and cleared under that stream's lock */
    struct lpel_task *next_waiter;            /* under the same lock */

    struct lpel_task *next_ready; /* these two belong to the run queue that holds the task */
    int64_t deadline;
    struct lpel_task *next_in_pool;
    struct lpel_spare *spare; /* these two are under the mutex of the spares */
    struct lpel_task *next_on_spare;

    /* Nanoseconds: per record of late, per turn of late, and of CPU time in all. */
    _Atomic int64_t pace, grain, busy;
    _Atomic int64_t waited; /* nanoseconds in I/O, timers and foreign calls that slept */
};

/* Any thread may add a task. It is idle at first. */
void lpel_task_add(struct lpel_pool *pool, struct lpel_task *task);

/* Gives `task` a turn. `from` is the calling task, or NULL from any other thread. */
void lpel_wake(struct lpel_task *task, struct lpel_task *from);

/* From any thread: wakes `task` when its pool would otherwise become passive, or is passive now.
 * Only one task of a pool may be waiting for that. */
void lpel_wake_when_passive(struct lpel_task *task);

/* ---- For the running task only. */

/* Flushes its output and suspends it until it is woken. Returns false if the pool is cancelled. */
bool lpel_park(struct lpel_task *task);

/* The same, while something outside the pool is awaited: the pool does not count as passive. */
bool lpel_park_for_outside(struct lpel_task *task);

/* Lets other tasks go first. May resume on another thread, and does if `blocking` was changed. */
void lpel_yield(struct lpel_task *task);

/* Takes long work that cannot yield to a spare thread, which leaves the worker to other tasks. It
 * stays on the worker if several tasks are aside already. Either call may be repeated, and the task
 * must step back before its function returns. */
void lpel_step_aside(struct lpel_task *task);
void lpel_step_back(struct lpel_task *task);

/* Whether it is on a spare thread that serves no other task, and so resumes there if it parks. */
bool lpel_has_own_thread(struct lpel_task *task);

/* Whether to go on with the next record. If not, the function should return: it is called again
 * when its outputs have room and others have had their turn. */
bool lpel_proceed(struct lpel_task *task);

/* Suspends the task until it may proceed. Returns false if the pool is cancelled. */
bool lpel_await_turn(struct lpel_task *task);

bool lpel_cancelled(const struct lpel_task *task);

void lpel_look_at_clock(struct lpel_task *task);

/* Counts a record read or written. Now and then this sends what has gathered and sets `due`. */
static inline void lpel_count(struct lpel_task *task)
{
    if (LPEL_UNLIKELY(--task->countdown <= 0))
        lpel_look_at_clock(task);
}

/* ---- Foreign code may take any time, and must not hold finished records back. So between
 * lpel_expose and lpel_cover the task leaves itself alone, and the conductor may flush for it.
 *
 * This is Dekker's exclusion with the cost on one side. The task clears `exposed` and reads
 * `seized`; the conductor sets `seized`, has the kernel put a barrier on every thread, and reads
 * `exposed`. Without that system call LPEL_FENCED stays set and the task pays for the fence. */

enum { LPEL_SEIZED = 1, LPEL_FENCED = 2 };

void lpel_wait_for_release(struct lpel_task *task);

static inline void lpel_expose(struct lpel_task *task)
{
    atomic_store_explicit(&task->exposed, true, memory_order_release);
}

/* If this fails, the task must expose or cover itself before it does anything else. */
static inline bool lpel_try_cover(struct lpel_task *task)
{
    lpel_poke(&task->exposed, false);
    atomic_signal_fence(memory_order_seq_cst);
    return !atomic_load_explicit(&task->seized, memory_order_acquire);
}

static inline void lpel_cover(struct lpel_task *task)
{
    if (LPEL_UNLIKELY(!lpel_try_cover(task)))
        lpel_wait_for_release(task);
}

#endif
