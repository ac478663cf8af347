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

void snet_put_back(struct snet_task *task)
{
    if (task->set_aside.head && !snet_is_paused(task))
        lpel_stream_put_back(&task->stream, &task->set_aside);
}

/* The entry of an ordered combinator is still outside it, and the exit is not. A broadcast comes as
 * a copy for each lane, which a run with other lanes could not use. */
bool snet_stops_loops(const struct snet_vertex *vertex)
{
    return vertex->kind != SNET_VERTEX_EXIT && !vertex->broadcasts &&
           !(vertex->kind == SNET_VERTEX_ENTRY ? vertex->region->parent : vertex->region);
}

struct lpel_batch *snet_take_around_pause(struct snet_task *task, unsigned ports)
{
    bool stops_loops = snet_is_paused(task) && snet_stops_loops(task->vertex);
    if (!stops_loops && task->set_aside.head)
        lpel_stream_put_back(&task->stream, &task->set_aside);
    struct lpel_batch *batch;
    /* A chain that reads only from its loop would wait for what cannot come. */
    while ((batch = lpel_stream_take(&task->stream, stops_loops ? LPEL_ANY_PORT : ports)) &&
           stops_loops && batch->port == LPEL_LOOP) {
        bool good = batch->origin < 0 || snet_owe_credit(task, batch);
        batch->origin = LPEL_PAID;
        lpel_batch_append(&task->set_aside, batch);
        if (!good)
            return NULL;
    }
    return batch;
}
