/* I/O and timers for boxes. */
#include "lpel/io.h"

#include "snet/task/replay.h"
#include "snet/task/tasks.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

/* A source's wait for input ends when the run starts to drain. */
static struct lpel_task *start_waiting(weir_call *call)
{
    struct lpel_task *task = &snet_call_enter(call)->lpel;
    task->interruptible = call->is_source;
    if (call->is_source)
        snet_replay_start_waiting(call->task);
    return task;
}

static int conclude(weir_call *call, int64_t result, const char *name, const char *verb)
{
    struct lpel_task *task = &call->task->lpel;
    bool interrupted = result == -ECANCELED && task->interruptible && !lpel_cancelled(task);
    if (task->interruptible)
        snet_replay_stop_waiting(call->task);
    task->interruptible = false;
    if (interrupted) {
        snet_call_leave(call, true);
        return snet_source_cut_short(&call->task->tasks->sources);
    }
    int status = snet_call_leave(call, result != -ECANCELED);
    if (result >= 0 || status != WEIR_OK)
        return status;
    return weir_fail(call, "%s: cannot %s: %s", name, verb, strerror((int)-result));
}

int weir_open(weir_call *call, const char *path, const char *name, int flags, int *fd)
{
    int result = lpel_open(start_waiting(call), path, flags);
    *fd = result;
    if (!name && result < 0 && result != -ECANCELED) {
        conclude(call, 0, name, "open");
        return WEIR_FAILED;
    }
    int status = conclude(call, result, name, "open");
    if (status == WEIR_OK && call->task->replay && (flags & O_ACCMODE) == O_RDONLY)
        snet_replay_opened(call, path, result);
    return status;
}

int weir_read(weir_call *call, int fd, const char *name, void *data, size_t size, size_t *got)
{
    int64_t result = lpel_read(start_waiting(call), fd, data, size);
    *got = result < 0 ? 0 : (size_t)result;
    if (name || result >= 0 || result == -ECANCELED)
        return conclude(call, result, name, "read");
    *got = (size_t)-result;
    conclude(call, 0, name, "read");
    return WEIR_FAILED;
}

int weir_write(weir_call *call, int fd, const char *name, const void *data, size_t size)
{
    return conclude(call, lpel_write(&snet_call_enter(call)->lpel, fd, data, size),
                    name ? name : "a file", "write");
}

int weir_sleep(weir_call *call, double seconds)
{
    if (call->is_source && snet_is_replaying(call->task))
        return WEIR_OK;
    const double century = 3.2e9; /* which fits in the nanoseconds */
    int64_t time = seconds > 0 ? (int64_t)((seconds < century ? seconds : century) * 1e9) : 0;
    return conclude(call, lpel_sleep(start_waiting(call), time), "a timer", "wait");
}
