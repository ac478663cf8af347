#include "snet/task/broadcast.h"

#include "snet/task/call.h"

#include <string.h>

static bool write_copy(struct snet_task *task, uint32_t to, enum lpel_port_kind port,
                       const struct snet_shape *shape, const uint64_t *frames,
                       const uint64_t *values)
{
    struct snet_link *link = snet_link_to(task, to, port);
    uint64_t *place = link ? snet_start_record(task, link, shape, frames) : NULL;
    if (!place)
        return false;
    base_copy_words(place, values, shape->count);
    for (uint32_t i = 0; i < shape->fields; i++)
        snet_field_share(snet_field_in(values[i]));
    snet_end_record(task, link, shape, snet_payload(shape, values));
    return true;
}

bool snet_fan_out(struct snet_task *task, const struct snet_scope *split, uint32_t lane,
                  enum lpel_port_kind port, const struct snet_shape *shape, uint64_t *frames,
                  const uint64_t *values)
{
    const struct snet_vertex *box = task->core->graph->vertices[split->first_vertex];
    const struct snet_region *region = split->term->ordered ? box->region : NULL;
    frames[split->key_frame] = 0;
    if (region)
        frames[region->frame] += SNET_ANSWER;
    for (uint32_t i = 0; i < split->lanes; i++)
        if (!write_copy(task, box->first_task + lane * split->lanes + i, port, shape, frames,
                        values))
            return false;
    if (!region)
        return true;
    frames[region->frame] += SNET_QUESTION - SNET_ANSWER;
    return write_copy(task, region->exit->first_task + lane, LPEL_DATA, shape, frames, values);
}

bool snet_find_broadcast(struct snet_task *task, size_t *at)
{
    const struct lpel_batch *batch = task->batch;
    struct snet_step *split = task->vertex->broadcasts;
    const struct snet_shape *ordinary = NULL;
    for (*at = task->cursor; *at < batch->words;
         *at += snet_record_words(batch->data + *at, task->vertex->frames)) {
        const struct snet_shape *shape = snet_shape_in(batch->data + *at);
        if (shape == ordinary)
            continue;
        const struct snet_rule *rule = snet_rule_for(task, split, shape);
        if (!rule || rule->is_broadcast)
            return rule;
        ordinary = shape;
    }
    return true;
}

/* A task inside other splits or stars has the instances of several of their copies. */
static bool is_addressed(const struct snet_task *task, void *state, const uint64_t *record)
{
    const struct snet_vertex *vertex = task->vertex;
    const uint64_t *keys = snet_keys_of(&task->instances, state);
    const uint64_t *fields = snet_key_fields_of(&task->instances, state);
    for (uint32_t i = 0; i + 1 < vertex->key_count; i++) {
        const struct snet_scope *scope = vertex->keys[i];
        if (keys[i] != record[1 + scope->key_frame])
            return false;
        if (!scope->key_label)
            continue;
        int at = snet_shape_find(snet_shape_in(record), scope->key_label);
        const weir_field *own = snet_field_in(*fields++);
        const weir_field *given = at < 0 ? NULL : snet_field_in(record[1 + vertex->frames + at]);
        if (!given || own->size != given->size || memcmp(own->data, given->data, own->size) != 0)
            return false;
    }
    return true;
}

/* Lists the key of each, and then its value in a record: the same again, or a field of its own. The
 * table cannot be walked during the calls, as they may end instances. */
static bool list_instances(struct snet_task *task, const uint64_t *record, struct base_words *list)
{
    const struct snet_vertex *vertex = task->vertex;
    size_t cursor = 0;
    for (void *state; (state = snet_next_instance(&task->instances, &cursor));) {
        if (!is_addressed(task, state, record))
            continue;
        uint64_t *item = base_words_extend(list, 2);
        if (!item)
            return snet_task_no_memory(task);
        item[0] = item[1] = snet_keys_of(&task->instances, state)[vertex->key_count - 1];
        if (vertex->scope->key_label) {
            item[1] = snet_key_fields_of(&task->instances, state)[vertex->field_keys - 1];
            snet_field_share(snet_field_in(item[1]));
        }
    }
    return true;
}

/* The record that an instance gets: the broadcast with its key, under the split's label and under
 * any by which that is carried. */
struct addressed {
    const struct snet_shape *shape;
    int key_at[2];
    uint64_t values[SNET_MAX_LABELS];
};

static bool lay_out(struct snet_task *task, const struct snet_shape *shape, const uint64_t *values,
                    struct addressed *record)
{
    const struct snet_scope *split = task->vertex->scope;
    const char *label = split->term->patterns[0].labels.names[0];
    const char *keys[] = {label, split->carries_key ? split->key_label : label};
    const char *labels[SNET_MAX_LABELS + 2];
    size_t count = 0;
    for (; count < shape->count; count++)
        labels[count] = shape->labels[count];
    for (int i = 0; i <= split->carries_key; i++)
        if (snet_shape_find(shape, keys[i]) < 0)
            labels[count++] = keys[i];
    weir_error error;
    if (!(record->shape = snet_shape_of(task->core->graph->shapes, labels, count, &error)))
        return snet_task_fail(task, "%s", error.message);
    for (uint32_t i = 0; i < shape->count; i++)
        record->values[snet_shape_find(record->shape, shape->labels[i])] = values[i];
    for (int i = 0; i < 2; i++)
        record->key_at[i] = snet_shape_find(record->shape, keys[i]);
    return true;
}

/* Each call has references of its own, since the box may take a field. */
static bool call_each(struct snet_task *task, const uint64_t *packed, const struct base_words *list)
{
    const struct snet_vertex *vertex = task->vertex;
    struct addressed record;
    uint64_t frames[SNET_MAX_FRAMES], values[SNET_MAX_LABELS];
    base_copy_words(frames, packed + 1, vertex->frames);
    bool good = lay_out(task, snet_shape_in(packed), packed + 1 + vertex->frames, &record);
    for (size_t i = 0; good && i < list->end; i += 2) {
        frames[vertex->scope->key_frame] = list->data[i];
        record.values[record.key_at[0]] = record.values[record.key_at[1]] = list->data[i + 1];
        base_copy_words(values, record.values, record.shape->count);
        for (uint32_t field = 0; field < record.shape->fields; field++)
            snet_field_share(snet_field_in(values[field]));
        good = snet_call_box(task, record.shape, frames, values) && snet_keep_pace(task);
        snet_release_values(record.shape, values);
    }
    return good;
}

bool snet_read_broadcast(struct snet_task *task)
{
    const struct snet_vertex *vertex = task->vertex;
    const uint64_t *record = snet_next_record(task);
    struct base_words list = {0};
    if (vertex->region)
        snet_start_sharing(task, record + 1);
    bool good = list_instances(task, record, &list) &&
                (!list.end || call_each(task, record, &list)) && snet_settle(task, record + 1);
    for (size_t i = 0; vertex->scope->key_label && i < list.end; i += 2)
        weir_field_release(snet_field_in(list.data[i + 1]));
    base_words_free(&list);
    snet_release_values(snet_shape_in(record), record + 1 + vertex->frames);
    lpel_count(&task->lpel);
    return good;
}
