#include "snet/task/extras.h"

#include "snet/task/deadlines.h"

/* A copy, since a slice would keep all of its field in memory for as long as the instance lasts. */
static bool keep(struct snet_task *task, void *state, uint32_t index, const void *data, size_t size)
{
    weir_field *copy = weir_field_new(data, size);
    snet_key_fields_of(&task->instances, state)[index] = (uintptr_t)copy;
    return copy || snet_task_no_memory(task);
}

bool snet_keep_key_fields(struct snet_task *task, void *state, const uint64_t *keys)
{
    for (uint32_t i = 0; i < task->vertex->field_keys; i++) {
        const weir_field *field = snet_field_in(keys[task->vertex->key_count + i]);
        if (!keep(task, state, i, field->data, field->size))
            return false;
    }
    return true;
}

weir_record *snet_unpack_visible(const struct snet_shape *shape, const uint64_t *values)
{
    uint64_t visible[SNET_MAX_LABELS];
    for (uint32_t i = 0; i < shape->count; i++)
        visible[i] = snet_label_is_reserved(shape->labels[i]) ? 0 : values[i];
    return snet_unpack(shape, visible);
}

/* Each field is its size and its bytes. A timer is whether it is set, and if so its time. */
void snet_put_extras(const struct snet_task *task, void *state, int64_t origin,
                     struct base_words *words)
{
    for (uint32_t i = 0; i < task->vertex->field_keys; i++) {
        const weir_field *field = snet_field_in(snet_key_fields_of(&task->instances, state)[i]);
        base_put(words, field->size);
        base_put_bytes(words, field->data, field->size);
    }
    if (!task->vertex->has_timer)
        return;
    const struct snet_deadline *deadline = snet_deadline_of(&task->instances, state);
    base_put(words, deadline->place != 0);
    if (deadline->place)
        base_put(words, deadline->time - origin);
}

bool snet_get_extras(struct snet_task *task, void *state, int64_t origin, struct base_reader *words)
{
    for (uint32_t i = 0; i < task->vertex->field_keys; i++) {
        uint64_t size = base_get(words);
        const void *data = base_get_bytes(words, size);
        if (!keep(task, state, i, data, words->failed ? 0 : size))
            return false;
    }
    if (!task->vertex->has_timer || !base_get_below(words, 2))
        return true;
    return snet_set_deadline(&task->instances, state, origin + base_get_time(words)) ||
           snet_task_no_memory(task);
}
