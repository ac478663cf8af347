/* Running tasks on a thread. */
#include "lpel/scheduler.h"

#include <signal.h>

enum { CACHED_FIBERS = 16, SIGNAL_STACK_SIZE = 64 << 10 };

/* Only for lpel_overflowed_task: a signal handler has no other way to its thread's worker. */
static _Thread_local struct lpel_worker *this_worker;

const struct lpel_task *lpel_overflowed_task(const void *address)
{
    const struct lpel_task *task = this_worker ? lpel_peek(&this_worker->current) : NULL;
    return task && task->fiber && lpel_fiber_guards(task->fiber, address) ? task : NULL;
}

static struct lpel_fiber *borrow_fiber(struct lpel_worker *worker, size_t stack_size)
{
    if (stack_size)
        return lpel_fiber_new(stack_size, worker->numa_node);
    struct lpel_fiber *fiber = worker->fibers;
    if (fiber) {
        worker->fibers = fiber->next;
        worker->fiber_count--;
        return fiber;
    }
    struct lpel_pool *pool = worker->pool;
    lpel_acquire(&pool->fiber_lock);
    fiber = pool->fibers;
    if (fiber)
        pool->fibers = fiber->next;
    lpel_release(&pool->fiber_lock);
    return fiber ? fiber : lpel_fiber_new(LPEL_STACK_SIZE, worker->numa_node);
}

static void return_fiber(struct lpel_worker *worker, struct lpel_fiber *fiber)
{
    if (worker->fiber_count < CACHED_FIBERS) {
        fiber->next = worker->fibers;
        worker->fibers = fiber;
        worker->fiber_count++;
        return;
    }
    struct lpel_pool *pool = worker->pool;
    lpel_acquire(&pool->fiber_lock);
    fiber->next = pool->fibers;
    pool->fibers = fiber;
    lpel_release(&pool->fiber_lock);
}

static void call_task(void *argument)
{
    struct lpel_task *task = argument;
    fesetmode(&task->float_mode);
    task->run(task);
    fegetmode(&task->float_mode);
}

static void switch_to(struct lpel_worker *worker, struct lpel_task *task)
{
    if (!task->fiber)
        task->fiber = borrow_fiber(worker, task->stack_size);
    struct lpel_fiber *fiber = task->fiber;
    if (!fiber) {
        const struct lpel_config *config = &worker->pool->config;
        if (config->starved)
            config->starved(config->context, task);
        return;
    }
    fiber->function = call_task;
    fiber->argument = task;
    bool was_suspended = task->suspended;
    if (was_suspended && worker->exceptions)
        lpel_move_exceptions(worker->exceptions, &fiber->exceptions);
    task->suspended = !lpel_fiber_resume(fiber);
    if (task->suspended && worker->exceptions)
        lpel_move_exceptions(&fiber->exceptions, worker->exceptions);
    task->again |= was_suspended && !task->suspended; /* see task.h */
    /* A stack of a special size stays with its task. */
    if (!task->suspended && !task->stack_size) {
        task->fiber = NULL;
        return_fiber(worker, fiber);
    }
}

void lpel_run_turn(struct lpel_worker *worker, struct lpel_task *task)
{
    atomic_exchange(&task->state, LPEL_RUNNING);
    atomic_store_explicit(&worker->current, task, memory_order_release);
    task->worker = worker;
    task->again = false;
    task->flushed = worker->turn_start = worker->now;

    switch_to(worker, task);

    task->flushing = true;
    lpel_flush_on(task, worker);
    task->flushing = false;
    lpel_account(worker, task);
    int64_t turn = worker->now - worker->turn_start;
    lpel_poke(&task->grain, (lpel_peek(&task->grain) + turn) / 2);
    lpel_poke(&worker->current, NULL);
    const struct lpel_pool *pool = worker->pool;
    if (pool->trace)
        pool->trace(pool->trace_context, worker->index, task, worker->turn_start, worker->now);

    int running = LPEL_RUNNING;
    if (task->again || !atomic_compare_exchange_strong(&task->state, &running, LPEL_IDLE)) {
        atomic_exchange(&task->state, LPEL_READY);
        lpel_make_ready(task, worker, false);
    }
}

void lpel_thread_main(struct lpel_worker *worker, void (*loop)(struct lpel_worker *))
{
    /* A handler for stack overflows needs somewhere to run. Tasks do not use this stack. */
    char signal_stack[SIGNAL_STACK_SIZE];
    stack_t mine = {.ss_sp = signal_stack, .ss_size = sizeof signal_stack}, before;
    bool replaced = sigaltstack(&mine, &before) == 0;
    this_worker = worker;
    struct lpel_pool *pool = worker->pool;
    worker->exceptions = pool->get_exceptions ? pool->get_exceptions() : NULL;
    pthread_sigmask(SIG_SETMASK, &pool->task_signals, NULL);
    lpel_account_restart(worker);

    lpel_call_hook(pool, pool->config.thread_begins);
    loop(worker);
    lpel_call_hook(pool, pool->config.thread_ends);

    this_worker = NULL;
    if (replaced)
        sigaltstack(&before, NULL);
    lpel_batch_cache_clear(&worker->batches);
    while (worker->fibers)
        lpel_fiber_free(borrow_fiber(worker, 0));
}

static void work(struct lpel_worker *worker)
{
    for (struct lpel_task *task; (task = lpel_find_task(worker));) {
        /* A conductor that shares the core has often used up its claim to go first by polling, and
         * would wait for the kernel's next tick. */
        if (lpel_peek(&worker->pool->conductor.hurried)) {
            sched_yield();
            lpel_account_restart(worker);
        }
        lpel_run_turn(worker, task);
    }
}

void *lpel_worker_main(void *argument)
{
    struct lpel_worker *worker = argument;
    struct lpel_pool *pool = worker->pool;
    pthread_setname_np(pthread_self(), "weir worker");
    if (pool->pinned)
        lpel_pin_to_cpu(&pool->topology, worker->index % (pool->topology.cpu_count - 1));
    else if (worker->numa_node >= 0)
        lpel_pin_to_numa_node(&pool->topology, worker->numa_node);
    lpel_thread_main(worker, work);
    return NULL;
}
