/* The task's side of snapshot.h: writing its entries on its tape, and reading them. A function that
 * reads leaves a malformed entry for its caller to report, by setting the tape's `failed`. */
#include "base/clock.h"
#include "snet/task/cell.h"
#include "snet/task/extras.h"
#include "snet/task/pause.h"
#include "snet/task/replay.h"
#include "snet/task/snapshot.h"

#include <stdlib.h>

/* ---- Saving */

static struct snet_block open_entry(struct snet_task *task, enum snet_entry_kind kind,
                                    const uint64_t *keys)
{
    snet_tape_put_word(&task->tape, kind);
    struct snet_block block = snet_tape_open_block(&task->tape);
    snet_tape_put(&task->tape, keys, snet_entry_keys(task->vertex) * sizeof *keys);
    return block;
}

static struct snet_block open_instance(struct snet_task *task, enum snet_entry_kind kind,
                                       void *state, int64_t now)
{
    struct snet_block block = open_entry(task, kind, snet_keys_of(&task->instances, state));
    struct base_words extras = {0};
    snet_put_extras(task, state, now, &extras);
    snet_tape_put_block(&task->tape, extras.data, extras.end * sizeof *extras.data);
    task->tape.failed |= extras.failed;
    base_words_free(&extras);
    return block;
}

/* Returns the packed record after it. */
static const uint64_t *put_packed(struct snet_tape *tape, const uint64_t *packed, size_t frames)
{
    weir_record *record = snet_unpack(snet_shape_in(packed), packed + 1 + frames);
    if (record)
        snet_tape_put_record(tape, record);
    tape->failed |= !record;
    weir_record_free(record);
    return packed + snet_record_words(packed, frames);
}

bool snet_save_state(struct snet_task *task, void *state, struct snet_tape *tape)
{
    const weir_box_spec *box = snet_spec_of(task);
    if (box->flags & WEIR_SCRATCH)
        return true;
    if (box->save)
        return snet_invoke(&(weir_call){.task = task, .state = state, .saving_tape = tape},
                           box->save);
    snet_tape_put(tape, state, box->state_size);
    return true;
}

static bool save_box(struct snet_task *task)
{
    struct snet_instances *instances = &task->instances;
    if (snet_has_finished(task))
        snet_tape_close_block(&task->tape, open_entry(task, SNET_FINISHED_ENTRY, NULL));
    if (snet_state_of(task->vertex->term) == SNET_SCRATCH_STATE && !task->vertex->finishes)
        return true;
    bool good = true;
    size_t cursor = 0;
    int64_t now = base_now();
    for (void *state; good && (state = snet_next_instance(instances, &cursor));) {
        struct snet_block block = open_instance(task, SNET_INSTANCE_ENTRY, state, now);
        good = snet_save_state(task, state, &task->tape);
        snet_tape_close_block(&task->tape, block);
    }
    return good;
}

static void save_cells(struct snet_task *task)
{
    struct snet_tape *tape = &task->tape;
    size_t cursor = 0;
    for (struct snet_cell *cell; (cell = snet_next_instance(&task->instances, &cursor));) {
        struct snet_block block = open_instance(task, SNET_CELL_ENTRY, cell, 0);
        snet_tape_put_word(tape, cell->spent);
        for (size_t slot = 0; slot < snet_slot_count(task); slot++) {
            uint64_t length = snet_slot_length(cell, slot);
            snet_tape_put_word(tape, length);
            const uint64_t *record = length ? base_words_front(&cell->slots[slot].records) : NULL;
            for (; length > 0; length--)
                record = put_packed(tape, record, 0);
        }
        snet_tape_close_block(tape, block);
    }
}

/* Outside ordered combinators, the frames of a record are its keys. Before an initialiser a 0
 * follows, as it comes from outside the copy. */
static void save_records(struct snet_task *task)
{
    for (const struct lpel_batch *batch = task->set_aside.head; batch; batch = batch->next)
        for (const uint64_t *record = batch->data; record < batch->data + batch->words;) {
            struct snet_block block = open_entry(task, SNET_RECORD_ENTRY, record + 1);
            record = put_packed(&task->tape, record, task->vertex->frames);
            snet_tape_close_block(&task->tape, block);
        }
}

/* A tape without memory costs only this checkpoint. */
static bool save(struct snet_task *task)
{
    if (task->vertex->kind == SNET_VERTEX_BOX && !save_box(task))
        return false;
    if (task->vertex->kind == SNET_VERTEX_CELL)
        save_cells(task);
    save_records(task);
    if (atomic_fetch_sub(&task->tasks->saving, 1) == 1)
        lpel_conductor_kick(task->core->pool);
    return true;
}

/* ---- Restoring */

bool snet_load_state(struct snet_task *task, void *state, struct snet_tape *tape, uint64_t end)
{
    const weir_box_spec *box = snet_spec_of(task);
    if (!state || (tape->failed |= tape->size < end))
        return state;
    if (box->flags & WEIR_SCRATCH)
        return snet_create_state(task, state);
    weir_call call = {.task = task, .state = state, .loading = tape, .unread = tape->size - end};
    if (!box->load) {
        snet_tape_get(tape, call.state, box->state_size);
        return true;
    }
    return snet_invoke(&call, box->load) &&
           (!call.unread ||
            snet_task_fail(task, "load left %zu of the saved bytes unread", call.unread));
}

/* Appends them to `words`. Returns false without memory. */
static bool get_extras(struct snet_tape *tape, struct base_words *words)
{
    uint64_t size = snet_tape_get_word(tape);
    if ((tape->failed |= size > tape->size || snet_padding(size)) || !size)
        return true;
    uint64_t *place = base_words_extend(words, size / sizeof *place);
    return place && snet_tape_get(tape, place, size);
}

static bool restore_instance(struct snet_task *task, const uint64_t *keys, uint64_t end)
{
    struct base_words extras = {0};
    if (!get_extras(&task->tape, &extras))
        return snet_task_no_memory(task);
    /* Several lanes of a farm may each have had scratch that is owed a `finish`. */
    if (!task->vertex->key_count && task->instances.count) {
        task->tape.failed |= !(snet_spec_of(task)->flags & WEIR_SCRATCH);
        base_words_free(&extras);
        return true;
    }
    struct base_reader reader = {extras.data, extras.end, false};
    void *state = snet_add_instance(task, keys);
    bool good = state && snet_get_extras(task, state, base_now(), &reader);
    task->tape.failed |= reader.failed || reader.left;
    base_words_free(&extras);
    return good && snet_load_state(task, state, &task->tape, end);
}

/* Appends a packed record that has `frame_count` of the `frames`. */
static bool get_packed(struct snet_task *task, const uint64_t *frames, size_t frame_count,
                       struct base_words *records)
{
    weir_record *record = snet_tape_get_record(&task->tape);
    if (!record)
        return task->tape.failed || snet_task_no_memory(task);
    uint64_t values[SNET_MAX_LABELS];
    weir_error error;
    const struct snet_shape *shape =
        snet_pack(task->core->graph->shapes, record, NULL, values, &error);
    if (!shape)
        return snet_task_fail(task, "%s", error.message);
    uint64_t *place = base_words_extend(records, 1 + frame_count + shape->count);
    if (!place) {
        snet_release_values(shape, values);
        return snet_task_no_memory(task);
    }
    place[0] = (uintptr_t)shape;
    base_copy_words(place + 1, frames, frame_count);
    base_copy_words(place + 1 + frame_count, values, shape->count);
    return true;
}

/* Hands it to the cell's task as if it had moved here. */
static bool restore_cell(struct snet_task *task, const uint64_t *keys)
{
    struct snet_tape *tape = &task->tape;
    struct base_words words = {0}, records = {0};
    base_put(&words, 1);
    base_put_bytes(&words, keys, task->vertex->key_count * sizeof *keys);
    base_put(&words, 0);
    size_t spent = words.end - 1;
    bool good = (get_extras(tape, &words) && !words.failed) || snet_task_no_memory(task);
    if (good)
        words.data[spent] = snet_tape_get_word(tape);
    for (size_t slot = 0; slot < snet_slot_count(task); slot++) {
        uint64_t length = snet_tape_get_word(tape);
        for (base_put(&words, length); good && !tape->failed && length > 0; length--)
            good = get_packed(task, NULL, 0, &records);
    }
    struct base_reader reader = {words.data, words.end, false};
    if (good && !tape->failed)
        good = words.failed ? snet_task_no_memory(task)
                            : task->behaviour->unpack(task, &reader, &records);
    tape->failed |= reader.failed || (good && reader.left);
    snet_release_records(base_words_front(&records), base_words_count(&records), 0);
    base_words_free(&records);
    base_words_free(&words);
    return good;
}

/* Adds it to the last batch that is set aside, or to a new one. */
static bool restore_record(struct snet_task *task, const uint64_t *keys)
{
    uint32_t frames = task->vertex->frames;
    struct base_words record = {0};
    if ((task->tape.failed |= !snet_stops_loops(task->vertex)))
        return true;
    bool good = get_packed(task, keys, frames, &record);
    if (!record.end)
        return good;
    struct lpel_batch *batch = task->set_aside.head ? task->set_aside.tail : NULL;
    if ((!batch || batch->capacity - batch->words < record.end) &&
        (batch =
             lpel_batch_new(NULL, record.end > LPEL_LARGE_BATCH ? record.end : LPEL_LARGE_BATCH))) {
        batch->stream = &task->stream;
        batch->port = LPEL_LOOP;
        batch->origin = LPEL_PAID;
        lpel_batch_append(&task->set_aside, batch);
    }
    if (batch) {
        base_copy_words(batch->data + batch->words, record.data, record.end);
        batch->words += record.end;
        batch->records++;
        size_t bytes = record.end * sizeof *record.data +
                       snet_payload(snet_shape_in(record.data), record.data + 1 + frames);
        batch->bytes += bytes;
        atomic_fetch_add(&task->tasks->bytes_set_aside, bytes);
    } else {
        snet_release_records(record.data, record.end, frames);
    }
    base_words_free(&record);
    return batch || snet_task_no_memory(task);
}

static bool restore_entry(struct snet_task *task, uint64_t kind, uint64_t end)
{
    const struct snet_vertex *vertex = task->vertex;
    struct snet_tape *tape = &task->tape;
    uint64_t keys[SNET_MAX_NESTING + 1];
    keys[snet_entry_keys(vertex)] = 0;
    if (!snet_tape_get(tape, keys, snet_entry_keys(vertex) * sizeof *keys))
        return true;
    bool has_state = vertex->kind == SNET_VERTEX_BOX && snet_state_of(vertex->term);
    if (kind == SNET_INSTANCE_ENTRY && has_state)
        return restore_instance(task, keys, end);
    if (kind == SNET_CELL_ENTRY && vertex->kind == SNET_VERTEX_CELL)
        return restore_cell(task, keys);
    if (kind == SNET_RECORD_ENTRY && !vertex->is_source)
        return restore_record(task, keys);
    if (kind == SNET_SOURCE_ENTRY && vertex->is_source)
        return snet_replay_restore(task, keys, tape, end);
    tape->failed |= kind != SNET_FINISHED_ENTRY || !has_state;
    task->begun |= !vertex->is_source;
    return true;
}

static bool restore(struct snet_task *task)
{
    struct snet_tape *tape = &task->tape;
    /* They come in the order of their hashes, and would crowd together in a smaller index. */
    if (task->instances_on_tape &&
        !snet_instances_reserve(&task->instances, task->instances_on_tape))
        return snet_task_no_memory(task);
    while (tape->size && !tape->failed) {
        uint64_t kind = snet_tape_get_word(tape), size = snet_tape_get_word(tape);
        uint64_t end = tape->size - size;
        if (!(tape->failed |= size > tape->size) && !restore_entry(task, kind, end))
            return false;
        tape->failed |= tape->size != end;
        snet_tape_get(tape, NULL, snet_padding(size));
    }
    return !tape->failed || snet_refuse_checkpoint(task->core, "it is malformed") == WEIR_OK;
}

/* ---- Committing */

static bool commit(struct snet_task *task)
{
    bool good = true;
    size_t cursor = 0;
    for (void *state; good && (state = snet_next_instance(&task->instances, &cursor));)
        good = snet_invoke(&(weir_call){.task = task, .state = state}, snet_spec_of(task)->commit);
    return good;
}

bool snet_run_errands(struct snet_task *task)
{
    unsigned errands = atomic_exchange(&task->errands, 0);
    return !lpel_cancelled(&task->lpel) && (!(errands & SNET_RESTORE_ERRAND) || restore(task)) &&
           (!(errands & SNET_COMMIT_ERRAND) || commit(task)) &&
           (!(errands & SNET_SAVE_ERRAND) || save(task));
}
