/* Batches of records between ranks, and the credits that bound them.
 *
 * A batch stays charged to its stream on the rank where it was written until the reader takes it,
 * wherever the reader is by then. So a slow reader holds up its own writers and nobody else. */
#include "base/clock.h"
#include "snet/core/homes.h"
#include "snet/core/wire.h"
#include "snet/metrics/timings.h"
#include "snet/record/named.h"

#include <string.h>

enum {
    INLINE_LIMIT = 16 << 10, /* larger fields go beside the message, without a copy */
    FIRST_RECORDS = 16,
    WINDOW_TIME = 25 * BASE_MS,
    LEAST_WINDOW = 192 << 10,
    MOST_WINDOW = 8 << 20
};

/* In place of a field's size, and of the rank that a batch is charged to. */
#define ATTACHED UINT64_MAX
#define PAID UINT64_MAX

static void hand_to_conductor(weir_run *run, struct lpel_batch_list *list, struct lpel_batch *batch)
{
    lpel_acquire(&run->wire->lock);
    lpel_batch_append(list, batch);
    lpel_release(&run->wire->lock);
    lpel_conductor_nudge(run->pool);
}

static void divert(struct lpel_batch *batch)
{
    weir_run *run = snet_reader_of(batch->stream)->run;
    hand_to_conductor(run, &run->wire->batches, batch);
}

void snet_divert_to(struct snet_task *task, int home)
{
    int64_t records = lpel_peek(&task->stream.record_limit);
    lpel_stream_divert(&task->stream, divert);
    lpel_stream_limit(&task->stream, records > FIRST_RECORDS ? records : FIRST_RECORDS,
                      task->run->wire->peers[home].window);
}

void snet_set_bandwidth(weir_run *run, int to, double bandwidth)
{
    double window = bandwidth * WINDOW_TIME / BASE_SECOND;
    run->wire->peers[to].window = window > MOST_WINDOW    ? MOST_WINDOW
                                  : window > LEAST_WINDOW ? (int64_t)window
                                                          : LEAST_WINDOW;
}

bool snet_owe_credit(struct snet_task *task, const struct lpel_batch *batch)
{
    struct lpel_batch *credit = lpel_batch_new(NULL, 0);
    if (!credit)
        return snet_task_no_memory(task);
    *credit = *batch;
    credit->capacity = credit->words = 0;
    hand_to_conductor(task->run, &task->run->wire->credits, credit);
    return true;
}

static void send_credit(weir_run *run, const struct lpel_batch *batch)
{
    struct base_words *message = snet_begin(run, SNET_CREDIT);
    base_put(message, snet_reader_of(batch->stream)->id);
    base_put(message, batch->port);
    base_put(message, batch->records);
    base_put(message, batch->bytes);
    base_put(message, lpel_peek(&batch->stream->record_limit));
    snet_send(run, batch->origin);
}

void snet_on_credit(weir_run *run, struct snet_incoming *message)
{
    struct base_reader *words = &message->words;
    uint32_t id = base_get_below(words, run->graph->task_count);
    enum lpel_port_kind port = base_get_below(words, LPEL_PORTS);
    int64_t records = base_get_below(words, UINT32_MAX), bytes = base_get_below(words, 1ULL << 56);
    int64_t limit = base_get_below(words, 1 << 24);
    struct snet_task *task = words->failed ? NULL : run->tasks[id];
    if (!task || !limit) {
        words->failed = true;
        return;
    }
    /* Twice the reader's own limit, to cover the way there and back. */
    lpel_stream_limit(&task->stream, 2 * limit, run->wire->peers[message->from].window);
    lpel_stream_credit(&task->stream, port, records, bytes);
}

bool snet_send_waiting(weir_run *run)
{
    struct snet_wire *wire = run->wire;
    lpel_acquire(&wire->lock);
    struct lpel_batch_list batches = wire->batches, credits = wire->credits;
    wire->batches.head = wire->credits.head = NULL;
    lpel_release(&wire->lock);
    bool any = batches.head || credits.head;
    for (struct lpel_batch *credit; (credit = lpel_batch_pop(&credits));) {
        send_credit(run, credit);
        lpel_batch_free(NULL, credit);
    }
    for (struct lpel_batch *batch; (batch = lpel_batch_pop(&batches));)
        snet_send_batch(run, snet_home(run, snet_reader_of(batch->stream)->id), batch, 0, false);
    return any;
}

void snet_tell_shapes(weir_run *run, int to)
{
    struct snet_peer *peer = &run->wire->peers[to];
    uint32_t count = snet_shape_count(run->graph->shapes);
    if (peer->shapes_told == count)
        return;
    struct base_words *message = snet_begin(run, SNET_SHAPES);
    for (uint32_t id = peer->shapes_told ? peer->shapes_told : 1; id < count; id++) {
        const struct snet_shape *shape = snet_shape_at(run->graph->shapes, id);
        base_put(message, shape->count);
        for (uint32_t i = 0; i < shape->count; i++)
            base_put_text(message, shape->labels[i]);
    }
    peer->shapes_told = count;
    snet_send(run, to);
}

static const struct snet_shape *get_shape(weir_run *run, struct base_reader *words)
{
    const char *labels[SNET_MAX_LABELS];
    size_t count = base_get_below(words, SNET_MAX_LABELS + 1);
    for (size_t i = 0; i < count && !words->failed; i++) {
        labels[i] = base_get_text(words);
        words->failed |= snet_label_fault(labels[i]) != NULL;
        for (size_t earlier = 0; earlier < i; earlier++)
            words->failed |= !strcmp(labels[earlier], labels[i]);
    }
    if (words->failed)
        return NULL;
    weir_error error;
    const struct snet_shape *shape = snet_shape_of(run->graph->shapes, labels, count, &error);
    if (!shape)
        snet_fail(run, "%s", error.message);
    return shape;
}

void snet_on_shapes(weir_run *run, struct snet_incoming *message)
{
    struct base_words *shapes = &run->wire->peers[message->from].shapes;
    if (!shapes->end)
        base_put(shapes, (uintptr_t)&snet_token);
    for (const struct snet_shape *shape;
         !shapes->failed && message->words.left && (shape = get_shape(run, &message->words));)
        base_put(shapes, (uintptr_t)shape);
    if (shapes->failed)
        snet_fail(run, "out of memory");
}

/* A record goes as its shape's id, its frames and tags, and then each field's size and bytes. */
void snet_put_records(weir_run *run, const uint64_t *records, size_t words, size_t frames)
{
    struct base_words *message = &run->wire->message;
    for (size_t at = 0; at < words; at += snet_record_words(records + at, frames)) {
        const struct snet_shape *shape = snet_shape_in(records + at);
        const uint64_t *values = records + at + 1 + frames;
        size_t tags = shape->count - shape->fields;
        uint64_t *place = base_words_extend(message, 1 + frames + tags);
        if (place) {
            place[0] = shape->id;
            base_copy_words(place + 1, records + at + 1, frames);
            base_copy_words(place + 1 + frames, values + shape->fields, tags);
        }
        for (uint32_t i = 0; i < shape->fields; i++) {
            weir_field *field = snet_field_in(values[i]);
            base_put(message, field->size > INLINE_LIMIT ? ATTACHED : field->size);
            if (field->size > INLINE_LIMIT) {
                snet_attach(run, field);
            } else {
                base_put_bytes(message, field->data, field->size);
                weir_field_release(field);
            }
        }
    }
}

static weir_field *get_field(weir_run *run, struct snet_incoming *message)
{
    uint64_t size = base_get(&message->words);
    if (size == ATTACHED)
        return snet_detach(message);
    const void *data = base_get_bytes(&message->words, size);
    weir_field *field = message->words.failed ? NULL : weir_field_new(data, size);
    if (!field && !message->words.failed)
        snet_fail(run, "out of memory");
    return field;
}

static bool get_record(weir_run *run, struct snet_incoming *message, uint64_t *record, size_t room,
                       size_t frames)
{
    const struct base_words *shapes = &run->wire->peers[message->from].shapes;
    struct base_reader *words = &message->words;
    uint64_t id = base_get_below(words, shapes->end);
    if (words->failed)
        return false;
    const struct snet_shape *shape = snet_shape_in(&shapes->data[id]);
    size_t tags = shape->count - shape->fields;
    const uint64_t *plain = base_get_bytes(words, (frames + tags) * sizeof *plain);
    words->failed |= 1 + frames + shape->count > room;
    if (words->failed)
        return false;
    uint64_t *values = record + 1 + frames;
    record[0] = (uintptr_t)shape;
    base_copy_words(record + 1, plain, frames);
    base_copy_words(values + shape->fields, plain + frames, tags);
    bool whole = true;
    for (uint32_t i = 0; i < shape->fields; i++)
        whole = (values[i] = whole ? (uintptr_t)get_field(run, message) : 0);
    if (!whole)
        snet_release_values(shape, values);
    return whole;
}

bool snet_get_records(weir_run *run, struct snet_incoming *message, uint64_t *records, size_t words,
                      size_t frames)
{
    for (size_t at = 0; at < words; at += snet_record_words(records + at, frames))
        if (!get_record(run, message, records + at, words - at, frames)) {
            snet_release_records(records, at, frames);
            return false;
        }
    return true;
}

void snet_send_batch(weir_run *run, int to, struct lpel_batch *batch, size_t from, bool unread)
{
    const struct snet_task *task = snet_reader_of(batch->stream);
    /* Only the data port stays charged while it waits for the reader. */
    bool paid = batch->origin == LPEL_PAID || batch->port == LPEL_CONTROL ||
                (unread && batch->port == LPEL_LOOP);
    snet_tell_shapes(run, to);
    struct base_words *message = snet_begin(run, SNET_BATCH);
    base_put(message, task->id);
    base_put(message, batch->port);
    base_put(message, unread);
    base_put(message,
             paid ? PAID : (uint64_t)(batch->origin == LPEL_HERE ? run->rank : batch->origin));
    base_put(message, batch->records);
    base_put(message, batch->bytes);
    base_put(message, batch->born ? batch->born - snet_clock_ahead(run) : 0);
    base_put(message, batch->words - from);
    snet_put_records(run, batch->data + from, batch->words - from,
                     snet_port_frames(task->vertex, batch->port));
    lpel_batch_free(NULL, batch);
    snet_send(run, to);
}

/* Whether the reader could take this batch without harm. */
static bool suits_reader(const struct lpel_batch *batch, const struct snet_vertex *vertex)
{
    size_t frames = snet_port_frames(vertex, batch->port);
    for (size_t at = 0; at < batch->words; at += snet_record_words(batch->data + at, frames))
        if (batch->port == LPEL_CONTROL && snet_shape_in(batch->data + at) != &snet_token)
            return false;
    return true;
}

void snet_on_batch(weir_run *run, struct snet_incoming *message)
{
    struct base_reader *words = &message->words;
    uint32_t id = base_get_below(words, run->graph->task_count);
    enum lpel_port_kind port = base_get_below(words, LPEL_PORTS);
    bool unread = base_get(words);
    uint64_t origin = base_get(words), records = base_get_below(words, UINT32_MAX);
    uint64_t bytes = base_get_below(words, 1ULL << 56), born = base_get_time(words);
    uint64_t size = base_get_below(words, words->left); /* no record is shorter on the wire */
    words->failed |=
        !size || (origin != PAID && origin >= (uint64_t)run->ranks) ||
        snet_vertex_of(run->graph, id)->is_source ||
        (port == LPEL_CONTROL && snet_vertex_of(run->graph, id)->kind != SNET_VERTEX_ENTRY);
    struct snet_task *task = words->failed ? NULL : snet_task_get(run, id);
    struct lpel_batch *batch = task ? lpel_batch_new(NULL, size) : NULL;
    if (!batch) {
        if (task)
            snet_fail(run, "out of memory");
        return;
    }
    batch->stream = &task->stream;
    batch->port = port;
    batch->origin = origin == PAID ? LPEL_PAID : (int)origin == run->rank ? LPEL_HERE : (int)origin;
    batch->records = records;
    batch->bytes = bytes;
    batch->born = born ? (int64_t)(born + snet_clock_ahead(run)) : 0;
    bool whole =
        snet_get_records(run, message, batch->data, size, snet_port_frames(task->vertex, port));
    batch->words = whole ? size : 0;
    words->failed |= !suits_reader(batch, task->vertex);
    if (!whole || words->failed) {
        snet_discard_batch(batch, 0);
        return;
    }
    if (port == LPEL_LOOP && batch->origin >= 0) {
        send_credit(run, batch);
        batch->origin = LPEL_PAID;
    }
    lpel_stream_deliver(batch, unread);
}
