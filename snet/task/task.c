/* The loop that every task runs. */
#include "base/clock.h"
#include "base/error.h"
#include "base/number.h"
#include "snet/task/pause.h"
#include "snet/task/route.h"
#include "snet/task/snapshot.h"

bool snet_task_fail(struct snet_task *task, const char *format, ...)
{
    weir_error error;
    va_list arguments;
    va_start(arguments, format);
    base_vfail(&error, format, arguments);
    va_end(arguments);
    if (task->vertex->kind == SNET_VERTEX_BOX)
        snet_fail(task->core, "box \"%s\": %s", task->lpel.name, error.message);
    else
        snet_fail(task->core, "task \"%s\": %s", task->lpel.name, error.message);
    return false;
}

bool snet_task_no_memory(struct snet_task *task)
{
    return snet_task_fail(task, "out of memory");
}

bool snet_task_backlog(struct snet_task *task, const char *where)
{
    return snet_task_fail(task, "more than %s of records wait in %s; --backlog-limit raises that",
                          base_format_size((double)task->core->options.backlog_limit).text, where);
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

/* The misses on fields that another core wrote then overlap. */
static void prefetch_fields(const struct lpel_batch *batch, size_t frames)
{
    for (size_t at = 0; at < batch->words; at += snet_record_words(batch->data + at, frames))
        for (uint32_t i = 0; i < snet_shape_in(batch->data + at)->fields; i++)
            snet_prefetch_field(snet_field_in(batch->data[at + 1 + frames + i]));
}

static bool fetch(struct snet_task *task)
{
    unsigned ports = task->behaviour->ports ? task->behaviour->ports(task) : LPEL_ANY_PORT;
    for (struct lpel_batch *batch; (batch = snet_take_batch(task, ports));) {
        if (batch->port == LPEL_CONTROL) {
            if (!snet_entry_hear(task, batch))
                return false;
            continue;
        }
        task->batch = batch;
        task->cursor = 0;
        if (batch->made_by != lpel_cache(&task->lpel))
            prefetch_fields(batch, task->vertex->frames);
        return batch->origin < 0 || snet_owe_credit(task, batch);
    }
    return false;
}

static bool read_some(struct snet_task *task)
{
    bool has_input = task->batch || fetch(task);
    if (LPEL_UNLIKELY(task->vertex->has_timer)) {
        bool more = snet_serve_timers(task, has_input);
        if (!more || !has_input)
            return more;
    }
    if (!has_input)
        return false;
    const int64_t born = task->batch->born;
    const uint64_t records = lpel_peek(&task->records);
    lpel_set_birth(&task->lpel, born);
    bool more = task->behaviour->consume(task);
    if (task->vertex->is_sink && born)
        monitor_latency_add(&task->tasks->latency, base_now() - born,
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
    return atomic_load(&task->finishing) ? snet_finish_some(task) : read_some(task);
}

static bool attend_to_checkpoints(struct snet_task *task)
{
    if (LPEL_UNLIKELY(lpel_peek(&task->errands)) && !snet_run_errands(task))
        return false;
    if (LPEL_UNLIKELY(task->set_aside.head))
        snet_put_back(task);
    return true;
}

/* Each time round this loop the task is between two records, which is where it can move. */
void snet_run_task(struct lpel_task *self)
{
    struct snet_task *task = (struct snet_task *)self;
    for (bool more = true; more;) {
        /* First, so that a task which is to leave sees all that the conductor did before. */
        bool here = atomic_load(&task->residence) == SNET_HERE;
        more = attend_to_checkpoints(task) &&
               (here || task->tasks->travel(task->tasks->travel_module, task)) &&
               lpel_proceed(self) && work_some(task);
    }
    if (task->printed) {
        task->printed = false;
        snet_output_pause(task->tasks->relay.output, self);
    }
}
