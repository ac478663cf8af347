#include "snet/task/tasks.h"

#include "base/error.h"
#include "snet/task/replay.h"

#include <math.h>
#include <stdlib.h>

/* A blocking box's state is destroyed on the thread that created it. */
static void retire_task(struct lpel_task *self)
{
    struct snet_task *task = (struct snet_task *)self;
    task->behaviour->discard(task);
}

static struct snet_task *make_task(struct snet_tasks *tasks, uint32_t id)
{
    static const struct snet_behaviour *const behaviours[] = {
        [SNET_VERTEX_BOX] = &snet_box_behaviour,
        [SNET_VERTEX_CELL] = &snet_cell_behaviour,
        [SNET_VERTEX_ENTRY] = &snet_entry_behaviour,
        [SNET_VERTEX_EXIT] = &snet_exit_behaviour};
    struct snet_core *core = tasks->core;
    const struct snet_vertex *vertex = snet_vertex_of(core->graph, id);
    struct snet_task *task = calloc(1, sizeof *task);
    if (!task || !(task->lpel.name = snet_task_name(core->graph, id))) {
        free(task);
        return NULL;
    }
    task->core = core;
    task->tasks = tasks;
    task->vertex = task->instances.vertex = vertex;
    task->behaviour = behaviours[vertex->kind];
    task->id = id;
    task->lane = id - vertex->first_task;
    task->random = base_mix(base_mix(core->seed + id) + core->rank);
    task->lpel.run = snet_run_task;
    task->lpel.retire = retire_task;
    task->lpel.originates = vertex->is_source;
    if (vertex->kind == SNET_VERTEX_BOX) {
        task->context = vertex->term->box.context;
        task->lpel.stack_size = vertex->term->box.stack_size;
        task->lpel.blocking = vertex->term->box.flags & WEIR_BLOCKING;
    }
    lpel_stream_init(&task->stream, &task->lpel, 0);
    if (vertex->in_free_farm)
        task->stream.relieved = snet_lane_relieved;
    if (core->options.latency > 0)
        lpel_stream_shorten(&task->stream, tasks->buffered_time);
    int home = snet_home(core, id);
    if (home != core->rank) {
        task->residence = SNET_AWAY;
        snet_divert_to(task, home);
    }
    lpel_task_add(core->pool, &task->lpel);
    return task;
}

struct snet_task *snet_task_get(struct snet_tasks *tasks, uint32_t id)
{
    struct snet_task *task = snet_task_find(tasks, id);
    if (task)
        return task;
    pthread_mutex_lock(&tasks->mutex);
    task = tasks->by_id[id];
    if (!task && (task = make_task(tasks, id))) {
        task->next = tasks->first;
        tasks->first = task;
        if (task->vertex->finishes) {
            task->next_finisher = tasks->first_finisher;
            tasks->first_finisher = task;
        }
        tasks->by_id[id] = task;
    }
    pthread_mutex_unlock(&tasks->mutex);
    if (!task)
        snet_fail(tasks->core, "out of memory");
    return task;
}

int snet_tasks_open(struct snet_tasks *tasks, struct snet_core *core, struct snet_output *output,
                    weir_error *error)
{
    tasks->core = core;
    pthread_mutex_init(&tasks->mutex, NULL);
    snet_staged_open(&tasks->staged);
    double share = core->options.latency * BASE_SECOND / fmax(core->graph->longest_path, 1);
    tasks->buffered_time =
        share > 0 && share < LPEL_BUFFERED_TIME ? (int64_t)share + 1 : LPEL_BUFFERED_TIME;
    snet_finisher_open(&tasks->finisher, tasks);
    snet_timers_open(&tasks->timers, core, &tasks->sources);
    if (!(tasks->by_id = calloc(core->graph->task_count + 1, sizeof *tasks->by_id)))
        return base_no_memory(error);
    return snet_sources_open(&tasks->sources, core, error) ||
           snet_relay_open(&tasks->relay, core, output, error) ||
           snet_remote_open(&tasks->remote, core, tasks, error);
}

void snet_tasks_on_travel(struct snet_tasks *tasks, snet_travel_handler *travel, void *module)
{
    tasks->travel = travel;
    tasks->travel_module = module;
}

void snet_tasks_start(struct snet_tasks *tasks)
{
    const struct snet_core *core = tasks->core;
    for (uint32_t i = 0; i < core->graph->vertex_count; i++) {
        const struct snet_vertex *vertex = core->graph->vertices[i];
        const weir_box_spec *box = &vertex->term->box;
        if (vertex->kind != SNET_VERTEX_BOX || !snet_has_fixed_copies(vertex) ||
            !(vertex->is_source || box->create || box->finish))
            continue;
        for (uint32_t id = vertex->first_task; id < vertex->first_task + vertex->lanes; id++) {
            struct snet_task *task =
                snet_home(core, id) == core->rank ? snet_task_get(tasks, id) : NULL;
            if (task)
                lpel_wake(&task->lpel, NULL);
        }
    }
}

static void free_task(struct snet_task *task)
{
    struct lpel_batch_list unread = task->set_aside;
    lpel_stream_drain(&task->stream, &unread);
    for (struct lpel_batch *batch; (batch = lpel_batch_pop(&unread));)
        snet_discard_batch(batch, 0);
    if (task->batch)
        snet_discard_batch(task->batch, task->cursor);
    task->behaviour->discard(task);
    snet_free_links(task);
    base_words_free(&task->pending);
    base_words_free(&task->returned);
    base_words_free(&task->agenda);
    snet_tape_free(&task->tape);
    snet_replay_free(task->replay);
    free(task->intake);
    free((char *)task->lpel.name);
    free(task);
}

void snet_tasks_free(struct snet_tasks *tasks)
{
    if (!tasks->core)
        return;
    snet_remote_free(&tasks->remote);
    for (struct snet_task *task = tasks->first, *next; task; task = next) {
        next = task->next;
        free_task(task);
    }
    snet_staged_free(&tasks->staged);
    snet_relay_free(&tasks->relay);
    snet_finisher_free(&tasks->finisher);
    snet_sources_free(&tasks->sources);
    free((void *)tasks->by_id);
    pthread_mutex_destroy(&tasks->mutex);
}
