/* What a running task does to pace itself and to wait. */
#include "lpel/scheduler.h"

enum {
    LOOK_TIME = 25 * BASE_US, /* how often a task aims to look at the clock */
    MAX_QUANTUM = 2048
};

void lpel_task_add(struct lpel_pool *pool, struct lpel_task *task)
{
    task->pool = pool;
    task->float_mode = pool->float_mode;
    task->quantum = task->countdown = 1;
    /* Until it is measured a task counts as slow, which errs towards latency and sharing. */
    lpel_poke(&task->pace, LOOK_TIME);
    lpel_poke(&task->grain, LPEL_WORTH_SHARING);
    lpel_poke(&task->seized, pool->has_membarrier ? 0 : LPEL_FENCED);
    task->next_in_pool = atomic_load(&pool->tasks);
    while (!atomic_compare_exchange_weak(&pool->tasks, &task->next_in_pool, task))
        ;
}

bool lpel_cancelled(const struct lpel_task *task)
{
    return atomic_load(&task->pool->cancelled);
}

bool lpel_park(struct lpel_task *task)
{
    if (!lpel_cancelled(task))
        lpel_fiber_suspend(task->fiber);
    return !lpel_cancelled(task);
}

bool lpel_park_for_outside(struct lpel_task *task)
{
    lpel_count_outside(task->pool, 1);
    int64_t start = base_now();
    bool alive = lpel_park(task);
    lpel_bump(&task->waited, base_now() - start);
    lpel_count_outside(task->pool, -1);
    return alive;
}

void lpel_yield(struct lpel_task *task)
{
    task->again = true;
    lpel_fiber_suspend(task->fiber);
}

bool lpel_proceed(struct lpel_task *task)
{
    if (lpel_cancelled(task))
        return false;
    if (!task->due)
        return true;
    if (!lpel_outputs_have_room(task))
        return false;
    task->due = false;
    task->again = lpel_turn_is_over(task->worker);
    return !task->again;
}

bool lpel_await_turn(struct lpel_task *task)
{
    while (!lpel_proceed(task))
        if (!lpel_park(task))
            return false;
    return true;
}

void lpel_look_at_clock(struct lpel_task *task)
{
    struct lpel_worker *worker = task->worker;
    lpel_account(worker, task);

    /* Reading and writing count alike, so one slow step beside a quick one is usual: average. */
    int64_t sample = task->unpaced / task->quantum, pace = lpel_peek(&task->pace);
    pace = task->quantum > 1 ? sample : (pace + sample) / 2;
    lpel_poke(&task->pace, pace);
    task->unpaced = 0;

    int64_t quantum = LOOK_TIME / (pace + 1), most = 4 * task->quantum;
    most = most < MAX_QUANTUM ? most : MAX_QUANTUM;
    task->quantum = task->countdown = quantum < 1 ? 1 : quantum > most ? most : quantum;

    if (pace >= LOOK_TIME || worker->now - task->flushed >= LPEL_FLUSH_TIME) {
        lpel_flush_on(task, worker);
        task->flushed = worker->now;
        task->due = true;
    }
}

void lpel_wait_for_release(struct lpel_task *task)
{
    atomic_store(&task->exposed, false); /* again, this time with the fence */
    for (unsigned attempt = 0; atomic_load(&task->seized) & LPEL_SEIZED; attempt++)
        lpel_back_off(attempt);
}
