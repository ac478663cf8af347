/* Charging CPU time to tasks.
 *
 * The wall clock is cheap, but counts time in which another thread had the core. The thread's CPU
 * clock is exact, but takes a system call. Losing the core makes an interval long, so the second is
 * read only after a long one, and whatever it shows to be missing is taken off that interval. */
#include "lpel/scheduler.h"

#include <sys/resource.h>

enum { LONG_INTERVAL = 100 * BASE_US };

void lpel_account_restart(struct lpel_worker *worker)
{
    worker->synced_cpu = base_read_clock(CLOCK_THREAD_CPUTIME_ID);
    worker->synced_wall = worker->now = base_now();
}

/* Whether the thread has slept in a foreign call, which says nothing about the core's speed. */
static bool slept_in_task(struct lpel_worker *worker)
{
    struct rusage usage;
    getrusage(RUSAGE_THREAD, &usage);
    bool slept = usage.ru_nvcsw > worker->synced_waits;
    worker->synced_waits = usage.ru_nvcsw;
    return slept;
}

static int64_t time_off_core(struct lpel_worker *worker, int64_t interval)
{
    int64_t cpu = base_read_clock(CLOCK_THREAD_CPUTIME_ID);
    int64_t missing = (worker->now - worker->synced_wall) - (cpu - worker->synced_cpu);
    worker->synced_wall = worker->now;
    worker->synced_cpu = cpu;
    return missing < 0 ? 0 : missing > interval ? interval : missing;
}

void lpel_account(struct lpel_worker *worker, struct lpel_task *task)
{
    int64_t before = worker->now;
    worker->now = base_now();
    int64_t interval = worker->now - before;
    task->unpaced += interval;
    lpel_bump(&worker->progress, 1);
    if (worker->pool->config.unmeasured)
        return;

    int64_t off = interval >= LONG_INTERVAL ? time_off_core(worker, interval) : 0;
    lpel_bump(&task->busy, interval - off);
    if (off >= LONG_INTERVAL && slept_in_task(worker)) {
        lpel_bump(&task->waited, off);
        interval -= off;
        off = 0;
    }
    lpel_bump(&worker->busy, interval);
    lpel_bump(&worker->lost, off);
}
