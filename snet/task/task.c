/* Making tasks, and the loop that they all run. */
#include "base/clock.h"
#include "base/error.h"
#include "base/number.h"
#include "snet/core/homes.h"
#include "snet/metrics/timings.h"
#include "snet/protocol/migration.h"
#include "snet/task/output.h"
#include "snet/task/route.h"

#include <stdlib.h>

bool snet_task_fail(struct snet_task *task, const char *format, ...)
{
    weir_error error;
    va_list arguments;
    va_start(arguments, format);
    base_vfail(&error, format, arguments);
    va_end(arguments);
    if (task->vertex->kind == SNET_VERTEX_BOX)
        snet_fail(task->run, "box \"%s\": %s", task->lpel.name, error.message);
    else
        snet_fail(task->run, "task \"%s\": %s", task->lpel.name, error.message);
    return false;
}

bool snet_task_no_memory(struct snet_task *task)
{
    return snet_task_fail(task, "out of memory");
}

bool snet_task_backlog(struct snet_task *task, const char *where)
{
    return snet_task_fail(task, "more than %s of records wait in %s; --backlog-limit raises that",
                          base_format_size((double)task->run->options.backlog_limit).text, where);
}

size_t snet_port_frames(const struct snet_vertex *vertex, enum lpel_port_kind port)
{
    return port == LPEL_CONTROL ? SNET_REPORT_LANES + vertex->region->farm_width : vertex->frames;
}

size_t snet_kept_frames(const struct snet_vertex *vertex)
{
    return vertex->kind == SNET_VERTEX_EXIT ? vertex->frames : 0;
}

void snet_discard_batch(struct lpel_batch *batch, size_t from)
{
    size_t frames = snet_port_frames(snet_reader_of(batch->stream)->vertex, batch->port);
    snet_release_records(batch->data + from, batch->words - from, frames);
    lpel_batch_free(NULL, batch);
}

bool snet_task_position(const struct snet_task *task, struct snet_position *position)
{
    const struct snet_vertex *vertex = task->vertex;
    uint64_t keys[SNET_MAX_NESTING];
    if (!task->behaviour->unfinished(task, keys))
        return false;
    position->length = 0;
    for (uint32_t i = 0; i < vertex->key_count; i++)
        if (vertex->keys[i]->term->kind == SNET_STAR) {
            position->words[position->length++] = vertex->keys[i]->first_vertex;
            position->words[position->length++] = keys[i];
        }
    position->words[position->length++] = vertex->id;
    return true;
}

int snet_position_compare(const struct snet_position *a, const struct snet_position *b)
{
    for (uint64_t i = 0; i < a->length && i < b->length; i++)
        if (a->words[i] != b->words[i])
            return a->words[i] < b->words[i] ? -1 : 1;
    return (a->length > b->length) - (a->length < b->length);
}

/* Finishes one instance, if any is at the position that the end of input has reached. */
__attribute__((noinline)) static bool finish_some(struct snet_task *task)
{
    struct snet_position position;
    lpel_set_birth(&task->lpel, 0); /* no input causes what comes now */
    if (snet_task_position(task, &position) &&
        snet_position_compare(&position, &task->run->finishing) == 0)
        return task->behaviour->finish_one(task);
    atomic_store(&task->finishing, false);
    return true;
}

static bool fetch(struct snet_task *task)
{
    for (struct lpel_batch *batch; (batch = lpel_stream_take(&task->stream, LPEL_ANY_PORT));) {
        if (batch->port == LPEL_CONTROL) {
            if (!snet_entry_hear(task, batch))
                return false;
            continue;
        }
        task->batch = batch;
        task->cursor = 0;
        return batch->origin < 0 || snet_owe_credit(task, batch);
    }
    return false;
}

static bool read_some(struct snet_task *task)
{
    if (!task->batch && !fetch(task))
        return false;
    const int64_t born = task->batch->born;
    const uint64_t records = lpel_peek(&task->records);
    lpel_set_birth(&task->lpel, born);
    bool more = task->behaviour->consume(task);
    if (task->vertex->is_sink && born)
        monitor_latency_add(&task->run->observer->latency, base_now() - born,
                            lpel_peek(&task->records) - records);
    if (task->cursor == task->batch->words) {
        lpel_batch_free(lpel_cache(&task->lpel), task->batch);
        task->batch = NULL;
    }
    return more;
}

static bool work_some(struct snet_task *task)
{
    if (LPEL_UNLIKELY(!task->first_step) && !snet_prepare_route(task))
        return false;
    if (LPEL_UNLIKELY(!task->begun)) {
        task->begun = true;
        return !task->behaviour->begin || task->behaviour->begin(task);
    }
    return atomic_load(&task->finishing) ? finish_some(task) : read_some(task);
}

/* Each time round this loop the task is between two records, which is where it can move. */
static void run_task(struct lpel_task *self)
{
    struct snet_task *task = (struct snet_task *)self;
    while ((atomic_load(&task->residence) == SNET_HERE || snet_travel(task)) &&
           lpel_proceed(self) && work_some(task))
        ;
    if (task->printed)
        snet_output_pause(task);
}

/* A blocking box's state is destroyed on the thread that created it. */
static void retire_task(struct lpel_task *self)
{
    struct snet_task *task = (struct snet_task *)self;
    task->behaviour->discard(task);
}

static struct snet_task *make_task(weir_run *run, uint32_t id)
{
    static const struct snet_behaviour *const behaviours[] = {
        [SNET_VERTEX_BOX] = &snet_box_behaviour,
        [SNET_VERTEX_CELL] = &snet_cell_behaviour,
        [SNET_VERTEX_ENTRY] = &snet_entry_behaviour,
        [SNET_VERTEX_EXIT] = &snet_exit_behaviour};
    const struct snet_vertex *vertex = snet_vertex_of(run->graph, id);
    struct snet_task *task = calloc(1, sizeof *task);
    if (!task || !(task->lpel.name = snet_task_name(run->graph, id))) {
        free(task);
        return NULL;
    }
    task->run = run;
    task->vertex = task->instances.vertex = vertex;
    task->behaviour = behaviours[vertex->kind];
    task->id = id;
    task->lane = id - vertex->first_task;
    task->random = base_mix(base_mix(run->seed + id) + run->rank);
    task->lpel.run = run_task;
    task->lpel.retire = retire_task;
    task->lpel.originates = vertex->is_source;
    if (vertex->kind == SNET_VERTEX_BOX) {
        task->context = vertex->term->box.context;
        task->lpel.stack_size = vertex->term->box.stack_size;
        task->lpel.blocking = vertex->term->box.flags & WEIR_BLOCKING;
    }
    lpel_stream_init(&task->stream, &task->lpel, 0);
    int home = snet_home(run, id);
    if (home != run->rank) {
        task->residence = SNET_AWAY;
        snet_divert_to(task, home);
    }
    lpel_task_add(run->pool, &task->lpel);
    return task;
}

struct snet_task *snet_task_get(weir_run *run, uint32_t id)
{
    struct snet_task *task = atomic_load_explicit(&run->tasks[id], memory_order_acquire);
    if (task)
        return task;
    pthread_mutex_lock(&run->task_mutex);
    task = run->tasks[id];
    if (!task && (task = make_task(run, id))) {
        task->next = run->first_task;
        run->first_task = task;
        if (task->vertex->finishes) {
            task->next_finisher = run->first_finisher;
            run->first_finisher = task;
        }
        run->tasks[id] = task;
    }
    pthread_mutex_unlock(&run->task_mutex);
    if (!task)
        snet_fail(run, "out of memory");
    return task;
}

void snet_task_free(struct snet_task *task)
{
    struct lpel_batch_list unread = {0};
    lpel_stream_drain(&task->stream, &unread);
    for (struct lpel_batch *batch; (batch = lpel_batch_pop(&unread));)
        snet_discard_batch(batch, 0);
    if (task->batch)
        snet_discard_batch(task->batch, task->cursor);
    task->behaviour->discard(task);
    snet_free_links(task);
    base_words_free(&task->pending);
    free((char *)task->lpel.name);
    free(task);
}
