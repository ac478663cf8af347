/* Bringing a rank's tasks to rest for a checkpoint.
 *
 * While the rank is paused, its sources wait in their next call of the API. Every other task reads
 * on until its input is empty, but sets aside the batches that have come round a loop, so that the
 * loop stops too. It still takes them from its stream, because their writers may be waiting for the
 * credit. Loops inside an ordered combinator run to their end, so those combinators become empty.
 *
 * A stopped loop no longer holds its input back, and a box before it may emit without end. So while
 * a task has more than it may keep, and input is waiting, it goes on with the loop instead.
 *
 * A task that finds the rank paused sets `saw_pause` and then looks again. The conductor ends the
 * pause and then wakes each task with that flag. So one of the two sees the other. */
#ifndef SNET_TASK_PAUSE_H
#define SNET_TASK_PAUSE_H

#include "snet/task/tasks.h"

/* Whether its tasks set batches aside. */
bool snet_stops_loops(const struct snet_vertex *vertex);

/* ---- For the conductor. */

void snet_pause_tasks(struct snet_tasks *tasks);
void snet_unpause_tasks(struct snet_tasks *tasks);

/* ---- For a task. */

/* If so, the task is woken when the pause ends. */
static inline bool snet_is_paused(struct snet_task *task)
{
    if (!LPEL_UNLIKELY(lpel_peek(&task->tasks->paused)))
        return false;
    atomic_store(&task->saw_pause, true);
    return atomic_load(&task->tasks->paused);
}

/* Suspends it until the rank is not paused. Returns false if the run has stopped. */
bool snet_await_unpause(struct snet_task *task);

/* Returns the batches that it has set aside to the front of its stream, unless the pause lasts. */
void snet_put_back(struct snet_task *task);

/* As lpel_stream_take, for a task that has set batches aside or may have to. */
struct lpel_batch *snet_take_around_pause(struct snet_task *task, unsigned ports);

static inline struct lpel_batch *snet_take_batch(struct snet_task *task, unsigned ports)
{
    return LPEL_UNLIKELY(lpel_peek(&task->tasks->paused) || task->set_aside.head)
               ? snet_take_around_pause(task, ports)
               : lpel_stream_take(&task->stream, ports);
}

#endif
