#include "snet/task/pause.h"

void snet_pause_tasks(struct snet_tasks *tasks)
{
    /* A passive pool no longer means that the next `finish` hooks are due. */
    snet_halt_finishing(&tasks->finisher);
    atomic_store(&tasks->paused, true);
    snet_timers_hold(&tasks->timers, true);
}

void snet_unpause_tasks(struct snet_tasks *tasks)
{
    atomic_store(&tasks->paused, false);
    snet_timers_hold(&tasks->timers, false);
    for (struct snet_task *task = tasks->first; task; task = task->next)
        if (atomic_exchange(&task->saw_pause, false))
            lpel_wake(&task->lpel, NULL);
}

bool snet_await_unpause(struct snet_task *task)
{
    while (snet_is_paused(task))
        if (!lpel_park(&task->lpel))
            return false;
    return true;
}

static void put_back(struct snet_task *task)
{
    for (const struct lpel_batch *batch = task->set_aside.head; batch; batch = batch->next)
        atomic_fetch_sub(&task->tasks->bytes_set_aside, batch->bytes);
    lpel_stream_put_back(&task->stream, &task->set_aside);
}

void snet_put_back(struct snet_task *task)
{
    if (task->set_aside.head && !snet_is_paused(task))
        put_back(task);
}

/* The entry of an ordered combinator is still outside it, and the exit is not. A broadcast comes as
 * a copy for each lane, which a run with other lanes could not use. */
bool snet_stops_loops(const struct snet_vertex *vertex)
{
    return vertex->kind != SNET_VERTEX_EXIT && !vertex->broadcasts &&
           !(vertex->kind == SNET_VERTEX_ENTRY ? vertex->region->parent : vertex->region);
}

/* Half the limit leaves room for what the loop makes of those records. A chain leaves its input out
 * of `ports` when its cells are full. */
static bool must_make_room(struct snet_task *task, unsigned ports)
{
    return (atomic_load(&task->tasks->bytes_set_aside) > task->core->options.backlog_limit / 2 ||
            !(ports & 1U << LPEL_DATA)) &&
           lpel_stream_has(&task->stream, LPEL_DATA);
}

struct lpel_batch *snet_take_around_pause(struct snet_task *task, unsigned ports)
{
    bool stops_loops = snet_is_paused(task) && snet_stops_loops(task->vertex);
    if (!stops_loops && task->set_aside.head)
        put_back(task);
    struct lpel_batch *batch;
    while (stops_loops && !must_make_room(task, ports)) {
        batch = lpel_stream_take(&task->stream, LPEL_ANY_PORT);
        if (!batch || batch->port != LPEL_LOOP)
            return batch;
        bool good = batch->origin < 0 || snet_owe_credit(task, batch);
        batch->origin = LPEL_PAID;
        atomic_fetch_add(&task->tasks->bytes_set_aside, batch->bytes);
        lpel_batch_append(&task->set_aside, batch);
        if (!good)
            return NULL;
    }
    if (!(batch = lpel_batch_pop(&task->set_aside)))
        return lpel_stream_take(&task->stream, ports);
    atomic_fetch_sub(&task->tasks->bytes_set_aside, batch->bytes);
    return batch;
}
