/* Threads for blocking tasks. A task keeps the same one for as long as it is blocking, and has it
 * to itself unless all LPEL_MAX_SPARES are taken. The threads stay until the pool stops. */
#include "lpel/scheduler.h"

#include <stdlib.h>

/* More would not finish sooner, and each takes a share of the cores from the workers. */
enum { MOST_ASIDE = 4 };

static void retire_tasks(struct lpel_spare *spare)
{
    for (struct lpel_task *task = spare->tasks; task; task = task->next_on_spare)
        if (task->retire)
            task->retire(task);
}

static void serve(struct lpel_worker *worker)
{
    struct lpel_spare *spare = (struct lpel_spare *)worker;
    struct lpel_pool *pool = worker->pool;
    pthread_mutex_lock(&pool->spares.mutex);
    while (!spare->stopping) {
        struct lpel_task *task = lpel_queue_pop(&spare->queue);
        if (!task) {
            pthread_cond_wait(&spare->work, &pool->spares.mutex);
            continue;
        }
        pthread_mutex_unlock(&pool->spares.mutex);
        lpel_account_restart(worker);
        lpel_run_turn(worker, task);
        lpel_count_outside(pool, -1);
        pthread_mutex_lock(&pool->spares.mutex);
    }
    pthread_mutex_unlock(&pool->spares.mutex);
    retire_tasks(spare);
}

static void *spare_main(void *worker)
{
    pthread_setname_np(pthread_self(), "weir blocking");
    lpel_thread_main(worker, serve);
    return NULL;
}

static struct lpel_spare *add_thread(struct lpel_pool *pool)
{
    struct lpel_spares *spares = &pool->spares;
    int count = lpel_peek(&spares->count);
    struct lpel_spare *spare =
        count < LPEL_MAX_SPARES ? aligned_alloc(LPEL_CACHE_LINE, sizeof *spare) : NULL;
    if (!spare)
        return NULL;
    *spare = (struct lpel_spare){
        .worker = {.pool = pool, .index = -1, .numa_node = -1, .batches.numa_node = -1},
        .work = PTHREAD_COND_INITIALIZER};
    if (lpel_start_thread(pool, &spare->worker.thread, spare_main, &spare->worker) != 0) {
        free(spare);
        return NULL;
    }
    spares->threads[count] = spare;
    atomic_store(&spares->count, count + 1);
    return spare;
}

/* An unused thread, or a new one, or failing that each of the others in turn. */
static struct lpel_spare *choose_thread(struct lpel_pool *pool)
{
    struct lpel_spares *spares = &pool->spares;
    int count = lpel_peek(&spares->count);
    for (int i = 0; i < count; i++)
        if (!spares->threads[i]->tasks)
            return spares->threads[i];
    struct lpel_spare *spare = add_thread(pool);
    return spare || !count ? spare : spares->threads[spares->shared++ % count];
}

bool lpel_spares_run(struct lpel_pool *pool, struct lpel_task *task)
{
    pthread_mutex_lock(&pool->spares.mutex);
    if (!task->spare && (task->spare = choose_thread(pool))) {
        task->next_on_spare = task->spare->tasks;
        task->spare->tasks = task;
    }
    struct lpel_spare *spare = task->spare;
    if (spare) {
        lpel_count_outside(pool, 1);
        lpel_queue_push(&spare->queue, task, 0, 0);
        pthread_cond_signal(&spare->work);
    }
    pthread_mutex_unlock(&pool->spares.mutex);
    return spare;
}

void lpel_spares_release(struct lpel_task *task)
{
    if (!task->spare)
        return;
    pthread_mutex_lock(&task->pool->spares.mutex);
    struct lpel_task **link = &task->spare->tasks;
    while (*link != task)
        link = &(*link)->next_on_spare;
    *link = task->next_on_spare;
    task->spare = NULL;
    pthread_mutex_unlock(&task->pool->spares.mutex);
}

void lpel_step_aside(struct lpel_task *task)
{
    if (task->blocking)
        return;
    atomic_int *aside = &task->pool->spares.aside;
    if (atomic_fetch_add(aside, 1) < MOST_ASIDE)
        task->aside = task->blocking = true;
    else
        atomic_fetch_sub(aside, 1);
    if (task->aside || lpel_others_wait(task->worker))
        lpel_yield(task);
}

void lpel_step_back(struct lpel_task *task)
{
    if (!task->aside)
        return;
    task->aside = task->blocking = false;
    atomic_fetch_sub(&task->pool->spares.aside, 1);
    lpel_spares_release(task);
    lpel_yield(task);
}

bool lpel_has_own_thread(struct lpel_task *task)
{
    pthread_mutex_lock(&task->pool->spares.mutex);
    bool own = task->spare && task->spare->tasks == task && !task->next_on_spare;
    pthread_mutex_unlock(&task->pool->spares.mutex);
    return own;
}

/* One at a time, so that no two tasks retire at once. */
void lpel_spares_stop(struct lpel_pool *pool)
{
    struct lpel_spares *spares = &pool->spares;
    for (int i = atomic_exchange(&spares->count, 0) - 1; i >= 0; i--) {
        struct lpel_spare *spare = spares->threads[i];
        pthread_mutex_lock(&spares->mutex);
        spare->stopping = true;
        pthread_cond_signal(&spare->work);
        pthread_mutex_unlock(&spares->mutex);
        pthread_join(spare->worker.thread, NULL);
        pthread_cond_destroy(&spare->work);
        free(spare);
    }
}
