/* What an instance has besides the words of its keys and its state: the bytes of each key that is a
 * field, and its timer. graph/field_keys.c says how those bytes reach it. */
#ifndef SNET_TASK_EXTRAS_H
#define SNET_TASK_EXTRAS_H

#include "snet/graph/rule.h"
#include "snet/task/task.h"

/* The functions that return a bool give false if they fail the run. */

/* Completes the key for snet_instance_find, with the fields that it borrows from a record. `rule`
 * is that of the vertex's input for the record's shape. */
static inline void snet_key_fields_from(const struct snet_vertex *vertex,
                                        const struct snet_rule *rule, const uint64_t *values,
                                        uint64_t *keys)
{
    for (uint32_t i = 0; i < vertex->field_keys; i++)
        keys[vertex->key_count + i] = values[rule->keys[i]];
}

/* Gives a new instance copies of the fields of such a key. */
bool snet_keep_key_fields(struct snet_task *task, void *state, const uint64_t *keys);

/* A record by name as a user may see it, without reserved labels; or NULL without memory. */
weir_record *snet_unpack_visible(const struct snet_shape *shape, const uint64_t *values);

/* Writes an instance's extras as plain words, and reads them into one that has just been added.
 * Most vertices have none, and then these do nothing. A timer is written as the time from `origin`,
 * so with base_now() on both sides it is the time remaining. Malformed words set `words->failed`,
 * for the caller to report. */
void snet_put_extras(const struct snet_task *task, void *state, int64_t origin,
                     struct base_words *words);
bool snet_get_extras(struct snet_task *task, void *state, int64_t origin,
                     struct base_reader *words);

/* The origin for a move, which is the zero of rank 0's clock. So the move delays no timer. */
static inline int64_t snet_common_origin(const struct snet_task *task)
{
    return snet_clock_ahead(&task->core->clock);
}

#endif
