/* Synchrocells.
 *
 * Where a cell is the whole body of a star, all the depths are kept as one queue for each slot: the
 * cell at depth d has a slot filled exactly when that queue is longer than d, because a record
 * stops at the first cell with room for it. Any other cell has queues of at most one. */
#include "snet/task/cell.h"

#include "snet/task/extras.h"
#include "snet/task/intake.h"

#include <stdlib.h>

enum { CELL_BYTES = 240 }; /* of memory for one with two slots, apart from the records in it */

struct record {
    const struct snet_shape *shape;
    uint64_t values[SNET_MAX_LABELS];
};

/* The shapes that this task used last, which are nearly always the next ones too. */
struct shapes {
    const struct snet_shape *first, *merged, *of_slot[];
};

static const struct snet_shape *shape_of(struct snet_task *task, const char **labels, size_t count)
{
    weir_error error;
    const struct snet_shape *shape =
        snet_shape_of(task->core->graph->shapes, labels, count, &error);
    if (!shape)
        snet_task_fail(task, "%s", error.message);
    return shape;
}

static struct shapes *shapes_of(struct snet_task *task)
{
    if (task->own)
        return task->own;
    struct shapes *shapes =
        calloc(1, sizeof *shapes + snet_slot_count(task) * sizeof *shapes->of_slot);
    if (!shapes)
        snet_task_no_memory(task);
    for (size_t slot = 1; shapes && slot < snet_slot_count(task); slot++) {
        const struct snet_labels *pattern = &task->vertex->term->patterns[slot].labels;
        const char *labels[SNET_MAX_LABELS];
        for (size_t i = 0; i < pattern->count; i++)
            labels[i] = pattern->names[i];
        if (!(shapes->of_slot[slot] = shape_of(task, labels, pattern->count))) {
            free(shapes);
            return NULL;
        }
    }
    return task->own = shapes;
}

/* In a chain each waiting record has a cell of its own. */
static uint64_t backlog(const struct snet_task *task)
{
    return task->held_bytes + (task->vertex->chain ? lpel_peek(&task->waiting) * CELL_BYTES : 0);
}

static unsigned ports(struct snet_task *task)
{
    return task->vertex->chain ? snet_open_ports(task, backlog(task)) : LPEL_ANY_PORT;
}

/* Adds the entries of a packed record to a slot, sharing its fields. */
static bool store(struct snet_task *task, struct snet_cell *cell, size_t index,
                  const struct snet_shape *kept, const struct snet_shape *shape,
                  const uint64_t *values)
{
    if (backlog(task) > task->core->options.backlog_limit)
        return snet_task_backlog(task, "the cell");
    if (!cell->slots && !(cell->slots = calloc(snet_slot_count(task), sizeof *cell->slots)))
        return snet_task_no_memory(task);
    struct snet_cell_slot *slot = &cell->slots[index];
    uint64_t *place = base_words_extend(&slot->records, 1 + kept->count);
    if (!place)
        return snet_task_no_memory(task);
    *place++ = (uintptr_t)kept;
    for (uint32_t i = 0; i < kept->count; i++) {
        place[i] = values[kept == shape ? (int)i : snet_shape_find(shape, kept->labels[i])];
        if (i < kept->fields)
            snet_field_share(snet_field_in(place[i]));
    }
    slot->length++;
    task->held_bytes += sizeof *place + snet_payload(kept, place);
    lpel_bump(&task->waiting, 1);
    return true;
}

static const struct snet_shape *merged_shape(struct snet_task *task, struct shapes *shapes,
                                             const struct snet_shape *first)
{
    const struct snet_shape *merged = first;
    for (size_t slot = 1; merged && first != shapes->first && slot < snet_slot_count(task);
         slot++) {
        const struct snet_shape *more = shapes->of_slot[slot];
        const char *labels[2 * SNET_MAX_LABELS];
        size_t count = 0;
        for (; count < merged->count; count++)
            labels[count] = merged->labels[count];
        for (uint32_t i = 0; i < more->count; i++)
            if (snet_shape_find(merged, more->labels[i]) < 0)
                labels[count++] = more->labels[i];
        merged = shape_of(task, labels, count);
    }
    if (first != shapes->first && merged) {
        shapes->first = first;
        shapes->merged = merged;
    }
    return merged ? shapes->merged : NULL;
}

/* Merges the first record of every slot; later ones win. */
static bool fire(struct snet_task *task, struct snet_cell *cell, struct record *result)
{
    const struct snet_shape *first = snet_shape_in(base_words_front(&cell->slots[0].records));
    const struct snet_shape *merged = merged_shape(task, task->own, first);
    if (!merged)
        return false;
    result->shape = merged;
    for (uint32_t i = 0; i < merged->fields; i++)
        result->values[i] = 0;
    for (struct snet_cell_slot *slot = cell->slots; slot < cell->slots + snet_slot_count(task);
         slot++) {
        const uint64_t *record = base_words_front(&slot->records), *values = record + 1;
        const struct snet_shape *shape = snet_shape_in(record);
        task->held_bytes -= sizeof *record + snet_payload(shape, values);
        for (uint32_t i = 0; i < shape->count; i++) {
            uint64_t *place = &result->values[snet_shape_find(merged, shape->labels[i])];
            if (i < shape->fields)
                weir_field_release(snet_field_in(*place));
            *place = values[i];
        }
        slot->records.first += 1 + shape->count;
        slot->length--;
        lpel_bump(&task->waiting, -1);
    }
    return true;
}

static void empty(struct snet_task *task, struct snet_cell *cell)
{
    for (size_t i = 0; cell->slots && i < snet_slot_count(task); i++) {
        struct base_words *records = &cell->slots[i].records;
        snet_release_records(base_words_front(records), base_words_count(records), 0);
        base_words_free(records);
    }
    free(cell->slots);
    cell->slots = NULL;
}

static struct snet_cell *add_without_extras(struct snet_task *task, const uint64_t *keys)
{
    size_t hints = task->vertex->chain ? snet_slot_count(task) : 0;
    task->instances.state_size = sizeof(struct snet_cell) + hints * sizeof(uint64_t);
    struct snet_cell *cell = snet_instance_add(&task->instances, keys);
    if (!cell)
        snet_task_no_memory(task);
    return cell;
}

struct snet_cell *snet_add_cell(struct snet_task *task, const uint64_t *keys)
{
    struct snet_cell *cell = add_without_extras(task, keys);
    return cell && snet_keep_key_fields(task, cell, keys) ? cell : NULL;
}

/* The empty slots that a record matches in the first cell that has any, as bits. */
static bool find_slots(struct snet_task *task, const struct snet_cell *cell,
                       const struct record *record, uint64_t *slots)
{
    uint64_t depth = task->vertex->exits ? UINT64_MAX : 0;
    *slots = 0;
    for (size_t i = 0; i < snet_slot_count(task) && !(cell && cell->spent); i++) {
        uint64_t length = snet_slot_length(cell, i);
        int matched = length > depth ? 0
                                     : snet_test_pattern(task, task->vertex->input, i,
                                                         record->shape, record->values);
        if (matched < 0)
            return false;
        if (matched) {
            *slots = (length < depth ? 0 : *slots) | 1ULL << i;
            depth = length;
        }
    }
    return true;
}

enum fate { FAILED, PASSED, STORED, FIRED };

/* After FIRED, `record` is the merged one. Its fields are still the caller's in every case. */
static enum fate offer(struct snet_task *task, const uint64_t *keys, struct record *record)
{
    struct snet_cell *cell = snet_instance_find(&task->instances, keys);
    uint64_t wanted;
    if (!find_slots(task, cell, record, &wanted))
        return FAILED;
    if (!wanted)
        return PASSED;
    struct shapes *shapes = shapes_of(task);
    if (!shapes || (!cell && !(cell = snet_add_cell(task, keys))))
        return FAILED;
    size_t filled = 0, waiting = 0;
    for (size_t i = 0; i < snet_slot_count(task); i++) {
        if ((wanted >> i & 1) && !store(task, cell, i, i ? shapes->of_slot[i] : record->shape,
                                        record->shape, record->values))
            return FAILED;
        filled += snet_slot_length(cell, i) > 0;
        waiting += snet_slot_length(cell, i);
    }
    if (filled < snet_slot_count(task))
        return STORED;

    snet_release_values(record->shape, record->values);
    record->shape = &snet_token;
    if (!fire(task, cell, record))
        return FAILED;
    cell->spent = !task->vertex->exits;
    /* Queues with nothing in them are as good as new, so a join by key keeps no finished key. */
    if (waiting == filled && (cell->spent || task->vertex->key_count)) {
        empty(task, cell);
        if (!cell->spent)
            snet_instance_remove(&task->instances, cell);
        else if (task->vertex->chain)
            snet_chain_forget_spent(task, keys);
    }
    return FIRED;
}

static bool receive_by_keys(struct snet_task *task, uint64_t *frames, uint64_t *keys,
                            struct record *record)
{
    const struct snet_vertex *vertex = task->vertex;
    bool spent = false, good = true;
    uint32_t lane = 0;
    if (vertex->chain) {
        good = snet_chain_seek(task, record->shape, record->values, keys, &spent);
        uint64_t depth = frames[vertex->scope->key_frame] = keys[vertex->key_count - 1];
        lane = depth % vertex->scope->lanes;
    }
    enum fate fate = !good ? FAILED : spent ? PASSED : offer(task, keys, record);
    /* Under a star, a merged record that does not exit goes on to the next cell. */
    while (fate == FIRED && vertex->exits) {
        int leaves = snet_test(task, vertex->exits, record->shape, record->values);
        if (leaves > 0)
            break;
        fate = leaves == 0 && snet_keep_pace(task) ? offer(task, keys, record) : FAILED;
    }
    if (fate == PASSED && vertex->exits) {
        snet_reject(task, vertex->term, record->shape, record->values,
                    "matches no exit of the star, and no slot of");
        fate = FAILED;
    }
    if (fate == PASSED || fate == FIRED)
        return snet_route(task, record->shape, frames, record->values, lane);
    snet_release_values(record->shape, record->values);
    return fate == STORED;
}

/* The fields among the keys are needed after a record has been merged into another. */
static bool receive(struct snet_task *task, uint64_t *frames, struct record *record)
{
    const struct snet_vertex *vertex = task->vertex;
    uint64_t keys[SNET_MAX_KEY_WORDS];
    snet_keys_from_frames(vertex, frames, keys);
    if (!vertex->field_keys)
        return receive_by_keys(task, frames, keys, record);
    const struct snet_rule *rule = snet_rule_for(task, vertex->input, record->shape);
    if (!rule) {
        snet_release_values(record->shape, record->values);
        return false;
    }
    snet_key_fields_from(vertex, rule, record->values, keys);
    for (uint32_t i = 0; i < vertex->field_keys; i++)
        snet_field_share(snet_field_in(keys[vertex->key_count + i]));
    bool good = receive_by_keys(task, frames, keys, record);
    for (uint32_t i = 0; i < vertex->field_keys; i++)
        weir_field_release(snet_field_in(keys[vertex->key_count + i]));
    return good;
}

static bool consume(struct snet_task *task)
{
    bool good = true;
    while (good && snet_may_read(task)) {
        const uint64_t *packed = snet_next_record(task);
        uint64_t frames[SNET_MAX_FRAMES];
        struct record record;
        record.shape = snet_shape_in(packed);
        base_copy_words(frames, packed + 1, task->vertex->frames);
        base_copy_words(record.values, packed + 1 + task->vertex->frames, record.shape->count);
        if (task->vertex->region)
            snet_start_sharing(task, frames);
        do {
            if (good)
                good = receive(task, frames, &record);
            else
                snet_release_values(record.shape, record.values);
        } while (snet_chain_take_returned(task, &record.shape, frames, record.values));
        good = good && snet_settle(task, frames);
        lpel_count(&task->lpel);
    }
    lpel_poke(&task->state_bytes,
              task->held_bytes + task->instances.count * sizeof(struct snet_cell));
    return good;
}

/* Each cell is its keys, whether it is spent, its extras, and the length of each slot. */
static bool pack(struct snet_task *task, struct snet_parcel *parcel)
{
    base_put(&parcel->bytes, task->instances.count);
    size_t cursor = 0;
    for (struct snet_cell *cell; (cell = snet_next_instance(&task->instances, &cursor));) {
        base_put_bytes(&parcel->bytes, snet_keys_of(&task->instances, cell),
                       task->vertex->key_count * sizeof(uint64_t));
        base_put(&parcel->bytes, cell->spent);
        snet_put_extras(task, cell, 0, &parcel->bytes);
        for (size_t i = 0; i < snet_slot_count(task); i++) {
            base_put(&parcel->bytes, snet_slot_length(cell, i));
            if (cell->slots)
                base_words_move(&parcel->records, &cell->slots[i].records);
        }
    }
    return true;
}

static bool unpack_slot(struct snet_task *task, struct snet_cell *cell, size_t slot,
                        const struct snet_shape *kept, struct base_reader *bytes,
                        struct base_words *records)
{
    for (uint64_t length = base_get(bytes); length > 0; length--) {
        const uint64_t *record = base_words_front(records);
        bytes->failed |= !base_words_count(records) || (kept && snet_shape_in(record) != kept);
        if (bytes->failed)
            break;
        const struct snet_shape *shape = snet_shape_in(record);
        if (!store(task, cell, slot, shape, shape, record + 1))
            return false;
        snet_release_values(shape, record + 1);
        records->first += 1 + shape->count;
    }
    return true;
}

static bool unpack(struct snet_task *task, struct base_reader *bytes, struct base_words *records)
{
    struct shapes *shapes = shapes_of(task);
    bool good = shapes;
    for (uint64_t count = base_get(bytes); good && count > 0; count--) {
        const uint64_t *keys = base_get_bytes(bytes, task->vertex->key_count * sizeof *keys);
        uint64_t spent = base_get(bytes);
        if (bytes->failed)
            break;
        struct snet_cell *cell = add_without_extras(task, keys);
        if ((good = cell && snet_get_extras(task, cell, 0, bytes)))
            cell->spent = spent;
        for (size_t i = 0; good && i < snet_slot_count(task); i++)
            good = unpack_slot(task, cell, i, shapes->of_slot[i], bytes, records);
    }
    return good;
}

static void discard(struct snet_task *task)
{
    size_t cursor = 0;
    for (struct snet_cell *cell; (cell = snet_next_instance(&task->instances, &cursor));)
        empty(task, cell);
    snet_instances_clear(&task->instances);
    free(task->own);
    task->own = NULL;
    task->held_bytes = 0;
    lpel_poke(&task->waiting, 0);
}

const struct snet_behaviour snet_cell_behaviour = {
    .ports = ports, .consume = consume, .pack = pack, .unpack = unpack, .discard = discard};
