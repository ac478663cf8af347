/* Threads for blocking tasks. There is one for each such task that is ready or running, up to
 * LPEL_MAX_SPARES, and they stay until the pool stops. */
#include "lpel/scheduler.h"

#include <stdlib.h>

static void serve(struct lpel_worker *worker)
{
    struct lpel_pool *pool = worker->pool;
    struct lpel_spares *spares = &pool->spares;
    pthread_mutex_lock(&spares->mutex);
    while (!spares->stopping) {
        struct lpel_task *task = lpel_queue_pop(&spares->queue);
        if (!task) {
            pthread_cond_wait(&spares->work, &spares->mutex);
            continue;
        }
        spares->idle--;
        pthread_mutex_unlock(&spares->mutex);
        lpel_account_restart(worker);
        lpel_run_turn(worker, task);
        lpel_count_outside(pool, -1);
        pthread_mutex_lock(&spares->mutex);
        spares->idle++;
    }
    pthread_mutex_unlock(&spares->mutex);
}

static void *spare_main(void *argument)
{
    struct lpel_worker *worker = argument;
    pthread_setname_np(pthread_self(), "weir blocking");
    /* It inherited the pin of whoever started it. */
    sched_setaffinity(0, sizeof worker->pool->affinity, &worker->pool->affinity);
    lpel_thread_main(worker, serve);
    return NULL;
}

static void add_thread(struct lpel_pool *pool)
{
    struct lpel_spares *spares = &pool->spares;
    int count = lpel_peek(&spares->count);
    struct lpel_worker *worker =
        count < LPEL_MAX_SPARES ? aligned_alloc(LPEL_CACHE_LINE, sizeof *worker) : NULL;
    if (!worker)
        return;
    *worker = (struct lpel_worker){.pool = pool, .index = -1, .node = -1, .batches.numa_node = -1};
    if (lpel_start_thread(&worker->thread, spare_main, worker) != 0) {
        free(worker);
        return;
    }
    spares->threads[count] = worker;
    spares->idle++;
    atomic_store(&spares->count, count + 1);
}

bool lpel_spares_run(struct lpel_pool *pool, struct lpel_task *task)
{
    struct lpel_spares *spares = &pool->spares;
    pthread_mutex_lock(&spares->mutex);
    if (spares->idle <= lpel_peek(&spares->queue.count))
        add_thread(pool);
    bool served = lpel_peek(&spares->count) > 0;
    if (served) {
        lpel_count_outside(pool, 1);
        lpel_queue_push(&spares->queue, task, 0, 0);
        pthread_cond_signal(&spares->work);
    }
    pthread_mutex_unlock(&spares->mutex);
    return served;
}

void lpel_spares_stop(struct lpel_pool *pool)
{
    struct lpel_spares *spares = &pool->spares;
    pthread_mutex_lock(&spares->mutex);
    spares->stopping = true;
    pthread_cond_broadcast(&spares->work);
    pthread_mutex_unlock(&spares->mutex);
    for (int i = atomic_exchange(&spares->count, 0) - 1; i >= 0; i--) {
        pthread_join(spares->threads[i]->thread, NULL);
        free(spares->threads[i]);
    }
}
