/* The conductor: completes I/O and timers, polls the layer above, and looks after tasks
 * that are held up by a long call. No message between tasks passes through it.
 *
 * It announces `wakes_at` and then reads `kicked`; a kicker sets `kicked` and then reads
 * `wakes_at`, ringing the doorbell if it is set. Both are sequentially consistent, so either the
 * conductor stays awake or the bell is rung. */
#include "lpel/ring.h"
#include "lpel/scheduler.h"

#include <errno.h>
#include <linux/membarrier.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

enum {
    BUSY_ROUND = 4 * BASE_MS, /* between looks at the workers */
    IDLE_ROUND = 64 * BASE_MS,
    NUDGE_TIME = 1200 * BASE_US
};

void lpel_conductor_kick(struct lpel_pool *pool)
{
    struct lpel_conductor *conductor = &pool->conductor;
    if (!atomic_exchange(&conductor->kicked, true) && atomic_load(&conductor->wakes_at)) {
        int before = errno;
        eventfd_write(conductor->doorbell, 1);
        errno = before;
    }
}

void lpel_conductor_hurry(struct lpel_pool *pool)
{
    lpel_poke(&pool->conductor.hurried, true);
    lpel_conductor_kick(pool);
}

void lpel_conductor_nudge(struct lpel_pool *pool)
{
    struct lpel_conductor *conductor = &pool->conductor;
    if (!atomic_exchange(&conductor->nudged, true) &&
        atomic_load(&conductor->wakes_at) > base_now() + NUDGE_TIME)
        lpel_conductor_kick(pool);
}

void lpel_conductor_watch_idle(struct lpel_pool *pool)
{
    atomic_store(&pool->conductor.nudged, true);
}

void lpel_conductor_watch_passive(struct lpel_pool *pool, bool on)
{
    atomic_store(&pool->conductor.watching, on);
}

/* task.h explains the exclusion. */
static void flush_for(struct lpel_pool *pool, struct lpel_task *task)
{
    if (!lpel_peek(&task->exposed))
        return;
    atomic_fetch_or(&task->seized, LPEL_SEIZED);
    if (pool->has_membarrier)
        syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0);
    if (atomic_load(&task->exposed)) {
        lpel_flush_on(task, NULL);
        task->quantum = task->countdown = 1; /* it has become slower than it thinks */
    }
    atomic_fetch_and(&task->seized, ~LPEL_SEIZED);
}

/* Returns whether the worker is running a task. */
static bool look_after(struct lpel_pool *pool, struct lpel_worker *worker)
{
    unsigned progress = lpel_peek(&worker->progress);
    struct lpel_task *task = atomic_load_explicit(&worker->current, memory_order_acquire);
    if (task && progress == worker->progress_seen) {
        if (lpel_peek(&task->has_output))
            flush_for(pool, task);
        lpel_share(worker);
    }
    worker->progress_seen = progress;
    return task;
}

static bool make_round(struct lpel_pool *pool)
{
    bool busy = false;
    for (int i = 0; i < pool->worker_count; i++)
        busy |= look_after(pool, &pool->workers[i]);
    for (int i = atomic_load(&pool->spares.count) - 1; i >= 0; i--)
        busy |= look_after(pool, &pool->spares.threads[i]->worker);
    return busy;
}

static void sleep_until(struct lpel_pool *pool, int64_t time)
{
    struct lpel_conductor *conductor = &pool->conductor;
    atomic_store(&conductor->wakes_at, time);
    int64_t left = time - base_now();
    if (atomic_load(&conductor->nudged) && left > NUDGE_TIME)
        left = 0;
    if (left > 0 && !atomic_load(&conductor->kicked)) {
        struct pollfd waits[] = {{conductor->doorbell, POLLIN, 0},
                                 {lpel_ring_fd(pool->ring), POLLIN, 0}};
        struct timespec timeout = base_timespec(left);
        eventfd_t rings;
        if (ppoll(waits, 2, &timeout, NULL) > 0 && waits[0].revents)
            eventfd_read(conductor->doorbell, &rings);
    }
    atomic_store(&conductor->wakes_at, 0);
}

/* From Linux 6.12 a thread that asks for short slices gets the core as soon as it wakes, instead of
 * waiting out a worker's slice. Older kernels ignore the request. */
static void ask_for_short_slices(void)
{
    struct {
        uint32_t size, policy;
        uint64_t flags;
        int32_t nice;
        uint32_t priority;
        uint64_t runtime, deadline, period;
    } attributes = {0};
    if (syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) == 0 &&
        attributes.policy == SCHED_OTHER) {
        attributes.runtime = 100 * BASE_US;
        syscall(SYS_sched_setattr, 0, &attributes, 0);
    }
    prctl(PR_SET_TIMERSLACK, 10 * BASE_US);
}

void *lpel_conductor_main(void *argument)
{
    struct lpel_pool *pool = argument;
    struct lpel_conductor *conductor = &pool->conductor;
    const struct lpel_config *config = &pool->config;
    pthread_setname_np(pthread_self(), "weir conductor");
    ask_for_short_slices();
    if (pool->pinned)
        lpel_pin_to_cpu(&pool->topology, pool->topology.cpu_count - 1);

    lpel_call_hook(pool, config->thread_begins);
    int64_t round = BUSY_ROUND, next_round = 0;
    for (;;) {
        atomic_store(&conductor->kicked, false);
        atomic_store(&conductor->hurried, false);
        atomic_store(&conductor->nudged, false);
        if (atomic_load(&conductor->stopping))
            break;
        lpel_ring_serve(pool->ring, atomic_load(&pool->cancelled), atomic_load(&pool->interrupted));
        int64_t now = base_now();
        if (now >= next_round) {
            round = make_round(pool) ? BUSY_ROUND : round < IDLE_ROUND ? 2 * round : round;
            next_round = now + round;
        }
        int64_t rest = config->poll ? config->poll(config->context, now) : round;
        /* With a core of its own it stays awake for as long as any worker does. */
        if (config->dedicated && pool->topology.usable > 1 && lpel_pool_has_work(pool))
            lpel_relax();
        else if (rest > 0)
            sleep_until(pool, rest < next_round - now ? now + rest : next_round);
    }
    lpel_call_hook(pool, config->thread_ends);
    return NULL;
}
