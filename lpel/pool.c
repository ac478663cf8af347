/* Making, starting and stopping a pool. */
#include "base/error.h"
#include "lpel/ring.h"
#include "lpel/scheduler.h"
#include "lpel/stream.h"

#include <errno.h>
#include <linux/membarrier.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

int lpel_default_workers(const struct lpel_topology *topology, bool dedicated)
{
    return topology->usable - (dedicated && topology->usable > 1);
}

static bool make_workers(struct lpel_pool *pool)
{
    const struct lpel_topology *topology = &pool->topology;
    int count = pool->config.workers;
    if (!count)
        count = lpel_default_workers(topology, pool->config.dedicated);
    bool owns_cores = lpel_owns_cores(topology, count + pool->config.dedicated);
    pool->pinned = owns_cores && pool->config.dedicated && topology->cpu_count > 1;
    pool->workers = aligned_alloc(LPEL_CACHE_LINE, count * sizeof *pool->workers);
    if (!pool->workers)
        return false;
    for (int i = 0; i < count; i++) {
        int numa_node =
            owns_cores && topology->numa_nodes > 1 ? lpel_worker_numa_node(topology, i) : -1;
        int *victims = malloc(count * sizeof *victims);
        if (!victims)
            return false;
        lpel_steal_order(topology, count, i, victims);
        pool->workers[pool->worker_count++] = (struct lpel_worker){.pool = pool,
                                                                   .index = i,
                                                                   .numa_node = numa_node,
                                                                   .batches.numa_node = numa_node,
                                                                   .victims = victims};
    }
    return true;
}

int lpel_pool_new(const struct lpel_config *config, struct lpel_pool **result, weir_error *error)
{
    struct lpel_pool *pool = aligned_alloc(LPEL_CACHE_LINE, sizeof *pool);
    if (!pool)
        return base_no_memory(error);
    memset(pool, 0, sizeof *pool);
    pool->config = *config;
    if (config->topology) {
        pool->topology = *config->topology;
    } else {
        struct lpel_cpu_limits limits;
        lpel_cpu_limits_read(&limits);
        lpel_topology_share(&pool->topology, &limits, 1, 0);
    }
    lpel_read_task_signals(&pool->task_signals);
    fegetmode(&pool->float_mode);
    pool->get_exceptions = lpel_find_exceptions();
    pool->has_membarrier =
        !config->without_membarrier &&
        syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) == 0;
    pthread_mutex_init(&pool->spares.mutex, NULL);
    pool->conductor.doorbell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    pool->cancel_bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    pool->interrupt_bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

    int status = WEIR_OK;
    if (pool->conductor.doorbell < 0 || pool->cancel_bell < 0 || pool->interrupt_bell < 0)
        status = base_fail(error, "cannot make an eventfd: %s", strerror(errno));
    else if (!(pool->ring = lpel_ring_new(config->without_io_uring)) || !make_workers(pool))
        status = base_no_memory(error);
    if (status != WEIR_OK)
        lpel_pool_free(pool);
    else
        *result = pool;
    return status;
}

void lpel_pool_trace(struct lpel_pool *pool, lpel_tracer *trace, void *context)
{
    pool->trace = trace;
    pool->trace_context = context;
}

int lpel_pool_start(struct lpel_pool *pool, weir_error *error)
{
    int failure = 0;
    for (int i = 0; i < pool->worker_count && !failure; i++) {
        struct lpel_worker *worker = &pool->workers[i];
        failure = lpel_start_thread(pool, &worker->thread, lpel_worker_main, worker);
        pool->started_workers += !failure;
    }
    if (!failure)
        failure = lpel_start_thread(pool, &pool->conductor.thread, lpel_conductor_main, pool);
    pool->conductor.started = !failure;
    return failure ? base_fail(error, "cannot start a thread: %s", strerror(failure)) : WEIR_OK;
}

void lpel_pool_cancel(struct lpel_pool *pool)
{
    if (atomic_exchange(&pool->cancelled, true))
        return;
    lpel_count_outside(pool, 1); /* not passive until they have all been woken */
    eventfd_write(pool->cancel_bell, 1);
    for (struct lpel_task *task = atomic_load(&pool->tasks); task; task = task->next_in_pool)
        lpel_wake(task, NULL);
    lpel_count_outside(pool, -1);
    lpel_conductor_kick(pool);
}

void lpel_pool_interrupt(struct lpel_pool *pool)
{
    atomic_store(&pool->interrupted, true);
    eventfd_write(pool->interrupt_bell, 1);
    lpel_conductor_kick(pool);
}

bool lpel_pool_unwind(struct lpel_pool *pool, int64_t patience)
{
    int64_t start = base_now();
    lpel_pool_cancel(pool);
    for (unsigned attempt = 0; !lpel_pool_passive(pool); attempt++) {
        if (base_now() - start > patience)
            return false;
        lpel_back_off(attempt);
    }
    return true;
}

void lpel_conductor_stop(struct lpel_pool *pool)
{
    atomic_store(&pool->conductor.stopping, true);
    lpel_conductor_kick(pool);
    pthread_join(pool->conductor.thread, NULL);
    pool->conductor.started = false;
}

void lpel_pool_stop(struct lpel_pool *pool)
{
    if (pool->conductor.started) {
        lpel_pool_unwind(pool, INT64_MAX);
        lpel_conductor_stop(pool);
    }
    atomic_store(&pool->cancelled, true);
    lpel_release_workers(pool);
    while (pool->started_workers > 0)
        pthread_join(pool->workers[--pool->started_workers].thread, NULL);
    lpel_spares_stop(pool);
    for (struct lpel_task *task = atomic_exchange(&pool->tasks, NULL); task;
         task = task->next_in_pool)
        lpel_fiber_free(task->fiber);
}

void lpel_pool_free(struct lpel_pool *pool)
{
    if (!pool)
        return;
    lpel_pool_stop(pool);
    for (struct lpel_fiber *fiber; (fiber = pool->fibers);) {
        pool->fibers = fiber->next;
        lpel_fiber_free(fiber);
    }
    for (int i = 0; i < pool->worker_count; i++)
        free(pool->workers[i].victims);
    free(pool->workers);
    lpel_ring_free(pool->ring);
    if (pool->conductor.doorbell >= 0)
        close(pool->conductor.doorbell);
    if (pool->cancel_bell >= 0)
        close(pool->cancel_bell);
    if (pool->interrupt_bell >= 0)
        close(pool->interrupt_bell);
    pthread_mutex_destroy(&pool->spares.mutex);
    free(pool);
}

int lpel_pool_workers(const struct lpel_pool *pool)
{
    return pool->worker_count;
}

struct lpel_usage lpel_pool_usage(const struct lpel_pool *pool)
{
    struct lpel_usage usage = {0};
    for (int i = 0; i < pool->worker_count; i++) {
        usage.busy += lpel_peek(&pool->workers[i].busy);
        usage.lost += lpel_peek(&pool->workers[i].lost);
    }
    return usage;
}

struct lpel_loop_load lpel_pool_loop_load(const struct lpel_pool *pool)
{
    return (struct lpel_loop_load){lpel_peek(&pool->loop_bytes), lpel_peek(&pool->loop_turnover)};
}

size_t lpel_pool_describe_waits(struct lpel_pool *pool, char *text, size_t size)
{
    size_t count = 0, used = 0;
    text[0] = '\0';
    for (struct lpel_task *task = atomic_load(&pool->tasks); task; task = task->next_in_pool) {
        const struct lpel_stream *stream = atomic_load(&task->waiting_on);
        if (!stream)
            continue;
        if (used < size)
            used += snprintf(text + used, size - used, "%s%s waits for room in the input of %s",
                             count ? "; " : "", task->name, stream->reader->name);
        count++;
    }
    return count;
}
