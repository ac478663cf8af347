#include "lpel/writer.h"

#include "base/random.h"
#include "lpel/scheduler.h"

enum { MOST_DRAWS = 4 }; /* any further batches take the birth time that is current as they leave */

/* Reservoir sampling, for all the messages since the last draw at once. */
static void draw_birth(struct lpel_writer *writer)
{
    uint32_t records = writer->record_budget - writer->records_left;
    uint64_t seed = (uint64_t)writer->task->born + lpel_peek(&writer->records) + records;
    if (!writer->drawn || base_random_below(&seed, records) >= writer->drawn)
        writer->batch->born = writer->task->born;
    writer->drawn = records;
}

void lpel_set_birth(struct lpel_task *task, int64_t born)
{
    /* One sample should not stand for a whole backlog. This costs a flush a millisecond at most. */
    if (task->open && born > task->generation + BASE_MS && !task->originates) {
        task->generation = born;
        lpel_flush(task);
    }
    struct lpel_writer *writer = born == task->born ? NULL : task->open;
    for (int i = 0; writer && i < MOST_DRAWS; i++, writer = writer->next_open)
        if (writer->batch)
            draw_birth(writer);
    task->born = born;
}

/* Returns whether the port is full. The writer stays on the list of open ones until a flush. */
static bool send(struct lpel_writer *writer, struct lpel_worker *worker)
{
    struct lpel_batch *batch = writer->batch;
    struct lpel_task *task = writer->task;
    if (!batch)
        return false;
    draw_birth(writer);
    int64_t bytes = writer->byte_budget - writer->bytes_left;
    batch->words = writer->last_words = writer->cursor - batch->data;
    batch->records = writer->record_budget - writer->records_left;
    batch->bytes = bytes + batch->words * sizeof *batch->data;
    writer->batch = NULL;
    writer->cursor = writer->end = NULL;
    if (!batch->records) {
        lpel_batch_free(NULL, batch);
        return false;
    }
    lpel_bump(&writer->records, batch->records);
    lpel_bump(&writer->bytes, bytes);
    task->publications++;
    if (writer->port != LPEL_CONTROL)
        lpel_poke(&task->output, writer->stream);
    if (!lpel_stream_put(batch, worker))
        return false;
    if (!writer->is_full) {
        writer->is_full = true;
        writer->next_full = task->full;
        task->full = writer;
    }
    task->due = true;
    return true;
}

void lpel_flush_on(struct lpel_task *task, struct lpel_worker *worker)
{
    for (struct lpel_writer *writer; (writer = task->open);) {
        task->open = writer->next_open;
        writer->is_open = false;
        send(writer, worker);
    }
    lpel_poke(&task->has_output, false);
}

void lpel_flush(struct lpel_task *task)
{
    lpel_flush_on(task, task->worker);
}

/* A task that is due has no open batch, so its next write comes through lpel_open_batch and waits
 * there. One that is between records by then returns instead, and keeps no stack. */
void lpel_publish(struct lpel_writer *writer)
{
    if (send(writer, writer->task->worker))
        lpel_flush(writer->task);
}

/* Half of the stream, so that the reader can take one batch while the next is made; but all of it
 * if that is too little work to go to another core. */
static int batch_records(const struct lpel_stream *stream)
{
    int64_t limit = lpel_peek(&stream->record_limit);
    bool alone = limit * lpel_peek(&stream->reader->pace) < LPEL_WORTH_SHARING / 8;
    return (int)(alone ? limit : (limit + 1) / 2);
}

uint64_t *lpel_open_batch(struct lpel_writer *writer, size_t words)
{
    struct lpel_task *task = writer->task;
    bool outgrown = writer->batch;
    lpel_publish(writer);
    if (!lpel_await_turn(task))
        return NULL;

    size_t size = outgrown || writer->last_words > LPEL_SMALL_BATCH ? LPEL_LARGE_BATCH : 0;
    struct lpel_batch *batch = lpel_batch_new(lpel_cache(task), size > words ? size : words);
    if (!batch)
        return NULL;
    if (task->originates)
        lpel_set_birth(task, base_now());
    writer->drawn = 0;
    struct lpel_stream *stream = batch->stream = writer->stream;
    batch->port = writer->port;
    writer->batch = batch;
    writer->cursor = batch->data;
    writer->end = batch->data + batch->capacity;
    writer->records_left = writer->record_budget = batch_records(stream);
    writer->bytes_left = writer->byte_budget = lpel_peek(&stream->byte_limit) / 8;
    if (!writer->is_open) {
        writer->is_open = true;
        writer->next_open = task->open;
        task->open = writer;
        lpel_poke(&task->has_output, true);
    }
    return writer->cursor;
}

bool lpel_outputs_have_room(struct lpel_task *task)
{
    if (atomic_load_explicit(&task->waiting_on, memory_order_acquire))
        return false;
    /* A writer that was woken goes on even if others have filled the port again, or it could
     * starve. So it leaves the list as it signs up. */
    for (struct lpel_writer *writer; (writer = task->full);) {
        task->full = writer->next_full;
        writer->is_full = false;
        if (lpel_stream_wait_if_full(writer->stream, writer->port, task))
            return false;
    }
    return true;
}
