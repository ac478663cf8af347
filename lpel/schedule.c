/* Where ready tasks go, and where workers find them. scheduler.h has the argument. */
#include "lpel/scheduler.h"
#include "lpel/stream.h"

enum {
    SEARCH_TIME = 40 * BASE_US, /* about what it costs to sleep and be woken, several times over */
    CHAIN_TIME = BASE_MS,       /* the longest that `next` goes before the queue */
    LONG_CALL = 100 * BASE_US   /* beside this, waking a worker costs little */
};

/* Full inputs and empty outputs first. */
static int priority_of(const struct lpel_task *task)
{
    if (task->pool->config.fifo)
        return 0;
    struct lpel_stream *output = lpel_peek(&task->output);
    int supply = task->input ? lpel_stream_fill(task->input) : 0;
    int demand = supply - (output ? lpel_stream_fill(output) : 0);
    return demand >= 2 ? 0 : demand == 1 ? 1 : demand == 0 ? 2 : 3;
}

static int64_t expected_work(const struct lpel_task *task)
{
    const struct lpel_stream *input = task->input;
    int64_t waiting =
        input ? lpel_peek(&input->ports[LPEL_DATA].records) + lpel_peek(&input->delivered) : 0;
    int64_t work = waiting * lpel_peek(&task->pace), grain = lpel_peek(&task->grain);
    return work > grain ? work : grain;
}

/* Called with the pool's lock, which it releases. */
static void rouse_one_and_unlock(struct lpel_pool *pool)
{
    struct lpel_worker *worker = pool->sleepers;
    if (worker) {
        pool->sleepers = worker->next_sleeper;
        lpel_bump(&pool->sleeping, -1);
        atomic_fetch_add(&pool->searching, 1); /* on its behalf, so that others are left asleep */
    }
    lpel_release(&pool->lock);
    if (worker) {
        atomic_store(&worker->asleep, false);
        lpel_futex_wake(&worker->asleep);
    }
}

static void call_for_help(struct lpel_pool *pool)
{
    if (lpel_peek(&pool->sleeping) && !lpel_peek(&pool->searching)) {
        lpel_acquire(&pool->lock);
        rouse_one_and_unlock(pool);
    }
}

static void push_central(struct lpel_task *task)
{
    struct lpel_pool *pool = task->pool;
    int priority = lpel_peek(&task->urgent) ? LPEL_URGENT : priority_of(task);
    int64_t now = base_now();
    lpel_acquire(&pool->lock);
    lpel_queue_push(&pool->central, task, priority, now);
    if (atomic_load(&pool->searching))
        lpel_release(&pool->lock);
    else
        rouse_one_and_unlock(pool);
}

static void push_local(struct lpel_worker *worker, struct lpel_task *task)
{
    int priority = priority_of(task);
    lpel_acquire(&worker->lock);
    lpel_queue_push(&worker->queue, task, priority, worker->now);
    lpel_release(&worker->lock);
}

void lpel_make_ready(struct lpel_task *task, struct lpel_worker *worker, bool run_next)
{
    if (task->blocking && lpel_spares_run(task->pool, task))
        return;
    if (!worker || worker->index < 0 || lpel_peek(&task->urgent)) {
        push_central(task);
        return;
    }
    if (run_next && !task->pool->config.fifo)
        task = atomic_exchange(&worker->next, task);
    if (task)
        push_local(worker, task);
}

void lpel_wake_on(struct lpel_task *task, struct lpel_worker *worker, bool run_next)
{
    int state = lpel_peek(&task->state), after;
    do
        after = state <= LPEL_READY ? LPEL_READY : LPEL_NOTIFIED;
    while (!atomic_compare_exchange_weak(&task->state, &state, after));
    if (state == LPEL_IDLE)
        lpel_make_ready(task, worker, run_next);
}

void lpel_wake(struct lpel_task *task, struct lpel_task *from)
{
    lpel_wake_on(task, from ? from->worker : NULL, false);
    if (from)
        lpel_offer(from->worker, task);
}

static int queued(const struct lpel_worker *worker)
{
    return lpel_peek(&worker->queue.count) + (lpel_peek(&worker->next) != NULL);
}

bool lpel_others_wait(const struct lpel_worker *worker)
{
    return worker->index >= 0 && (queued(worker) || lpel_peek(&worker->pool->central.count));
}

bool lpel_turn_is_over(const struct lpel_worker *worker)
{
    int64_t turn = worker->now - worker->turn_start;
    return turn >= LPEL_SLICE && lpel_others_wait(worker) &&
           (turn >= worker->queue.record_time || lpel_peek(&worker->pool->central.urgent));
}

void lpel_share(struct lpel_worker *worker)
{
    if (!queued(worker))
        return;
    if (!lpel_peek(&worker->sharing))
        lpel_poke(&worker->sharing, true);
    call_for_help(worker->pool);
}

void lpel_offer(struct lpel_worker *worker, const struct lpel_task *ready)
{
    if (!worker || worker->pool->worker_count == 1 || lpel_peek(&ready->state) != LPEL_READY)
        return;
    /* A task that is on its way out leaves the worker free for what it woke. */
    const struct lpel_task *current = lpel_peek(&worker->current);
    if (!current->flushing &&
        (lpel_peek(&current->pace) >= LONG_CALL || expected_work(ready) >= LPEL_WORTH_SHARING))
        lpel_share(worker);
}

static struct lpel_task *pop(lpel_lock *lock, struct lpel_queue *queue)
{
    if (!lpel_peek(&queue->count))
        return NULL;
    lpel_acquire(lock);
    struct lpel_task *task = lpel_queue_pop(queue);
    lpel_release(lock);
    return task;
}

static struct lpel_task *take_next(struct lpel_worker *worker)
{
    return lpel_peek(&worker->next) ? atomic_exchange(&worker->next, NULL) : NULL;
}

static struct lpel_task *take_own(struct lpel_worker *worker)
{
    struct lpel_pool *pool = worker->pool;
    struct lpel_task *task =
        lpel_peek(&pool->central.urgent) ? pop(&pool->lock, &pool->central) : NULL;
    if (task)
        return task;
    if ((task = take_next(worker))) {
        if (worker->now - worker->chain_start < CHAIN_TIME)
            return task;
        push_local(worker, task);
    }
    worker->chain_start = worker->now;
    /* The two queues take turns, so that neither starves the other. */
    worker->took_central = !worker->took_central;
    task = worker->took_central ? pop(&pool->lock, &pool->central) : NULL;
    if (!task)
        task = pop(&worker->lock, &worker->queue);
    return task ? task : pop(&pool->lock, &pool->central);
}

static struct lpel_task *steal(struct lpel_worker *thief)
{
    struct lpel_pool *pool = thief->pool;
    struct lpel_task *task = pop(&pool->lock, &pool->central);
    for (int i = 0; !task && i < pool->worker_count - 1; i++) {
        struct lpel_worker *victim = &pool->workers[thief->victims[i]];
        if (!lpel_peek(&victim->sharing))
            continue;
        task = pop(&victim->lock, &victim->queue);
        if (!task)
            task = take_next(victim);
        if (queued(victim))
            thief->found_more = true;
        else
            lpel_poke(&victim->sharing, false);
    }
    return task;
}

/* Whether any other worker is running, and so might soon have something to share. */
static bool others_run(const struct lpel_pool *pool)
{
    return lpel_peek(&pool->sleeping) + lpel_peek(&pool->searching) < pool->worker_count;
}

static struct lpel_task *search(struct lpel_worker *worker)
{
    struct lpel_task *task = steal(worker);
    if (task || !others_run(worker->pool))
        return task;
    for (int64_t end = base_now() + SEARCH_TIME; !task && base_now() < end; task = steal(worker))
        for (int i = 0; i < 8; i++)
            lpel_relax();
    return task;
}

static bool workers_are_done(const struct lpel_pool *pool)
{
    return lpel_peek(&pool->sleeping) == pool->worker_count && !lpel_peek(&pool->central.count);
}

static bool is_passive(const struct lpel_pool *pool)
{
    return workers_are_done(pool) && !pool->outside;
}

bool lpel_pool_resting(struct lpel_pool *pool)
{
    lpel_acquire(&pool->lock);
    bool resting = workers_are_done(pool) && pool->outside == pool->excused;
    lpel_release(&pool->lock);
    return resting;
}

void lpel_count_excused(struct lpel_pool *pool, int change)
{
    lpel_acquire(&pool->lock);
    pool->excused += change;
    lpel_release(&pool->lock);
}

bool lpel_pool_passive(struct lpel_pool *pool)
{
    lpel_acquire(&pool->lock);
    bool passive = is_passive(pool);
    lpel_release(&pool->lock);
    return passive;
}

bool lpel_pool_has_idle(const struct lpel_pool *pool)
{
    return lpel_peek(&pool->sleeping) > 0;
}

bool lpel_pool_has_work(const struct lpel_pool *pool)
{
    return lpel_peek(&pool->sleeping) < pool->worker_count;
}

/* The conductor sets `watching` before it takes the lock to look, so one of the two sees it. */
static void unlock_and_report(struct lpel_pool *pool)
{
    bool passive = is_passive(pool);
    struct lpel_task *waiter = passive ? pool->awaits_passive : NULL;
    if (waiter) {
        pool->awaits_passive = NULL;
        pool->outside++; /* so that nobody sees the pool passive meanwhile */
    }
    lpel_release(&pool->lock);
    if (waiter) {
        lpel_wake(waiter, NULL);
        lpel_count_outside(pool, -1);
    } else if ((passive && atomic_load(&pool->conductor.watching)) ||
               lpel_peek(&pool->conductor.nudged))
        lpel_conductor_kick(pool);
}

void lpel_wake_when_passive(struct lpel_task *task)
{
    lpel_acquire(&task->pool->lock);
    task->pool->awaits_passive = task;
    unlock_and_report(task->pool);
}

void lpel_count_outside(struct lpel_pool *pool, int change)
{
    lpel_acquire(&pool->lock);
    pool->outside += change;
    unlock_and_report(pool);
}

/* The worker counts as searching before and after. Returns false if the pool is stopping. */
static bool rest(struct lpel_worker *worker)
{
    struct lpel_pool *pool = worker->pool;
    lpel_acquire(&pool->lock);
    if (pool->stopping || lpel_peek(&pool->central.count)) {
        bool stopping = pool->stopping;
        lpel_release(&pool->lock);
        return !stopping;
    }
    atomic_fetch_sub(&pool->searching, 1);
    lpel_poke(&worker->asleep, true);
    worker->next_sleeper = pool->sleepers;
    pool->sleepers = worker;
    lpel_bump(&pool->sleeping, 1);
    unlock_and_report(pool);
    while (atomic_load(&worker->asleep)) {
        lpel_futex_wait(&worker->asleep, true);
        worker->synced_waits++; /* not a sleep inside a task */
    }
    return true;
}

void lpel_release_workers(struct lpel_pool *pool)
{
    for (int i = 0; i < pool->worker_count; i++) {
        lpel_acquire(&pool->lock);
        pool->stopping = true;
        rouse_one_and_unlock(pool);
    }
}

static struct lpel_task *find_elsewhere(struct lpel_worker *worker)
{
    struct lpel_pool *pool = worker->pool;
    struct lpel_task *task;
    bool slept = false;
    atomic_fetch_add(&pool->searching, 1);
    while (!(task = search(worker))) {
        if (!rest(worker))
            return NULL;
        slept = true;
    }
    atomic_fetch_sub(&pool->searching, 1);
    if (slept)
        lpel_account_restart(worker);
    else
        worker->now = base_now();
    worker->chain_start = worker->now;
    return task;
}

struct lpel_task *lpel_find_task(struct lpel_worker *worker)
{
    struct lpel_pool *pool = worker->pool;
    worker->found_more = false;
    struct lpel_task *task = take_own(worker);
    if (!task)
        task = find_elsewhere(worker);
    if (!task || pool->worker_count == 1)
        return task;

    /* Whatever is left behind now waits for this task's turn. */
    if (queued(worker) && queued(worker) * expected_work(task) >= LPEL_WORTH_SHARING)
        lpel_share(worker);
    else if (lpel_peek(&worker->sharing))
        lpel_poke(&worker->sharing, false);
    if (worker->found_more || lpel_peek(&pool->central.count))
        call_for_help(pool);
    return task;
}
