/* The instances that fall on one task, found by the keys in a record's frames. An instance is the
 * address of its state. Only that task uses them.
 *
 *   | deadline, if the box has a timer | a field for each key that is one | keys | state |
 *
 * A key is a word: a tag's value, a star's depth or the hash of a field. Fields with one hash are
 * on one lane, where their instances have the same words and are told apart by the bytes. */
#ifndef SNET_TASK_INSTANCES_H
#define SNET_TASK_INSTANCES_H

#include "base/words.h"
#include "snet/graph/graph.h"

enum { SNET_MAX_KEY_WORDS = 2 * SNET_MAX_NESTING }; /* the keys, and then the fields among them */

struct snet_deadline {
    int64_t time;
    uint64_t place; /* in the heap, from 1; or 0 if it is not set */
};

/* Set the first two and zero the rest. */
struct snet_instances {
    const struct snet_vertex *vertex;
    size_t state_size;
    size_t count;

    /* The index, with open addressing. */
    struct snet_index_slot {
        uint64_t hash;
        void *state; /* NULL if the slot is free */
    } * slots;
    size_t mask;

    /* Instances are cut from blocks, and those that are removed are used again. */
    struct snet_instance_block *blocks;
    char *last_cut;
    size_t uncut;
    void *unused;

    /* If the vertex finishes, all of them, with the first to finish at the front. It is a heap by
     * depth if there are stars around the vertex, and otherwise in the order of creation. */
    struct base_words order;
    size_t ended; /* those in `order` that have been removed; never the one at the front */

    struct base_words deadlines; /* see deadlines.h */
};

static inline void snet_keys_from_frames(const struct snet_vertex *vertex, const uint64_t *frames,
                                         uint64_t *keys)
{
    for (uint32_t i = 0; i < vertex->key_count; i++)
        keys[i] = frames[vertex->keys[i]->key_frame];
}

static inline uint64_t *snet_keys_of(const struct snet_instances *instances, void *state)
{
    return (uint64_t *)state - instances->vertex->key_count;
}

static inline uint64_t *snet_key_fields_of(const struct snet_instances *instances, void *state)
{
    return snet_keys_of(instances, state) - instances->vertex->field_keys;
}

static inline struct snet_deadline *snet_deadline_of(const struct snet_instances *instances,
                                                     void *state)
{
    return (struct snet_deadline *)snet_key_fields_of(instances, state) - 1;
}

/* `keys` goes on with a field for each of the vertex's `field_keys`. */
void *snet_instance_find(const struct snet_instances *instances, const uint64_t *keys);

/* A new one with its state zeroed and aligned to 16, or NULL. This reads only the words of the
 * keys, and extras.h has the two ways to give it their fields. */
void *snet_instance_add(struct snet_instances *instances, const uint64_t *keys);

/* Makes the index large enough for this many in all. */
bool snet_instances_reserve(struct snet_instances *instances, size_t count);

/* This spoils any cursor. */
void snet_instance_remove(struct snet_instances *instances, void *state);

/* For a vertex that finishes: the first to finish, of at least one. Without stars around the vertex
 * none can be found or added from the first removal until the last. */
static inline void *snet_first_instance(const struct snet_instances *instances)
{
    return (void *)(uintptr_t)*base_words_front(&instances->order);
}
void snet_remove_first_instance(struct snet_instances *instances);

/* Each in turn, and then NULL. `*cursor` starts at 0. */
void *snet_next_instance(const struct snet_instances *instances, size_t *cursor);

/* The same for up to `most` at a time, which it starts to bring into the cache. Returns how many.
 */
size_t snet_next_instances(const struct snet_instances *instances, size_t *cursor, void **states,
                           size_t most);

/* Starts to bring into the cache the instances that these packed records will need. */
void snet_prefetch_instances(const struct snet_instances *instances, const uint64_t *records,
                             size_t words);

void snet_instances_clear(struct snet_instances *instances);

#endif
