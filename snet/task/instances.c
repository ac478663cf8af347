#include "snet/task/instances.h"

#include "base/random.h"

#include <stdlib.h>

void snet_keys_from_frames(const struct snet_vertex *vertex, const uint64_t *frames, uint64_t *keys)
{
    for (uint32_t i = 0; i < vertex->key_count; i++)
        keys[i] = frames[vertex->keys[i]->key_frame];
}

static size_t bucket_of(const struct snet_instances *instances, const uint64_t *keys)
{
    uint64_t hash = 0;
    for (uint32_t i = 0; i < instances->vertex->key_count; i++)
        hash = base_mix(hash + keys[i] + 1);
    return hash & (instances->bucket_count - 1);
}

/* Depths in stars come first, as in a position, and the values of splits break ties. */
static bool finishes_before(const struct snet_vertex *vertex, const struct snet_instance *a,
                            const struct snet_instance *b)
{
    for (int stars = 1; stars >= 0; stars--)
        for (uint32_t i = 0; i < vertex->key_count; i++)
            if (a->keys[i] != b->keys[i] && (vertex->keys[i]->term->kind == SNET_STAR) == stars)
                return (int64_t)a->keys[i] < (int64_t)b->keys[i];
    return false;
}

struct snet_instance *snet_instance_find(const struct snet_instances *instances,
                                         const uint64_t *keys)
{
    if (!instances->count)
        return NULL;
    uint32_t count = instances->vertex->key_count;
    struct snet_instance *instance = instances->buckets[bucket_of(instances, keys)];
    for (; instance; instance = instance->next) {
        uint32_t same = 0;
        while (same < count && instance->keys[same] == keys[same])
            same++;
        if (same == count)
            break;
    }
    return instance;
}

static void chain(struct snet_instances *instances, struct snet_instance *instance)
{
    struct snet_instance **bucket = &instances->buckets[bucket_of(instances, instance->keys)];
    instance->next = *bucket;
    *bucket = instance;
}

static bool grow(struct snet_instances *instances)
{
    struct snet_instances old = *instances;
    size_t count = old.bucket_count ? 2 * old.bucket_count : 1;
    if (instances->vertex->finishes) {
        struct snet_instance **heap = realloc(old.heap, count * sizeof *heap);
        if (!heap)
            return false;
        instances->heap = heap;
    }
    struct snet_instance **buckets = calloc(count, sizeof *buckets);
    if (!buckets)
        return false;
    instances->buckets = buckets;
    instances->bucket_count = count;
    for (size_t i = 0; i < old.bucket_count; i++)
        for (struct snet_instance *instance = old.buckets[i], *next; instance; instance = next) {
            next = instance->next;
            chain(instances, instance);
        }
    free(old.buckets);
    return true;
}

struct snet_instance *snet_instance_add(struct snet_instances *instances, const uint64_t *keys)
{
    const struct snet_vertex *vertex = instances->vertex;
    if (instances->state_size > PTRDIFF_MAX / 2 ||
        (instances->count == instances->bucket_count && !grow(instances)))
        return NULL;
    struct snet_instance *instance = calloc(
        1, sizeof *instance + (vertex->key_count | 1) * sizeof *keys + instances->state_size);
    if (!instance)
        return NULL;
    for (uint32_t i = 0; i < vertex->key_count; i++)
        instance->keys[i] = keys[i];
    chain(instances, instance);

    size_t at = instances->count++;
    struct snet_instance **heap = instances->heap;
    for (; heap && at > 0 && finishes_before(vertex, instance, heap[(at - 1) / 2]);
         at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    if (heap)
        heap[at] = instance;
    return instance;
}

static void remove_top(struct snet_instances *instances)
{
    struct snet_instance **heap = instances->heap, *last = heap[instances->count];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < instances->count; at = child) {
        child += child + 1 < instances->count &&
                 finishes_before(instances->vertex, heap[child + 1], heap[child]);
        if (!finishes_before(instances->vertex, heap[child], last))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
}

void snet_instance_remove(struct snet_instances *instances, struct snet_instance *instance)
{
    struct snet_instance **link = &instances->buckets[bucket_of(instances, instance->keys)];
    while (*link != instance)
        link = &(*link)->next;
    *link = instance->next;
    instances->count--;
    if (instances->heap)
        remove_top(instances);
    free(instance);
}

struct snet_instance *snet_instance_after(const struct snet_instances *instances,
                                          const struct snet_instance *instance)
{
    if (instance && instance->next)
        return instance->next;
    size_t bucket = instance ? bucket_of(instances, instance->keys) + 1 : 0;
    while (bucket < instances->bucket_count && !instances->buckets[bucket])
        bucket++;
    return bucket < instances->bucket_count ? instances->buckets[bucket] : NULL;
}

void snet_instances_clear(struct snet_instances *instances)
{
    for (struct snet_instance *instance = snet_instance_after(instances, NULL), *next; instance;
         instance = next) {
        next = snet_instance_after(instances, instance);
        free(instance);
    }
    free(instances->buckets);
    free(instances->heap);
    *instances =
        (struct snet_instances){instances->vertex, instances->state_size, 0, 0, NULL, NULL};
}
