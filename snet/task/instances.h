/* The instances that fall on one task, each with its state, found by the keys in a record's
 * frames. Only that task uses them. */
#ifndef SNET_TASK_INSTANCES_H
#define SNET_TASK_INSTANCES_H

#include "snet/graph/graph.h"

/* The state follows the keys. */
struct snet_instance {
    struct snet_instance *next;
    uint64_t keys[];
};

/* Set the first two and zero the rest. */
struct snet_instances {
    const struct snet_vertex *vertex;
    size_t state_size;
    size_t count, bucket_count;
    struct snet_instance **buckets;
    struct snet_instance **heap; /* if the vertex finishes: the first to finish on top */
};

void snet_keys_from_frames(const struct snet_vertex *vertex, const uint64_t *frames,
                           uint64_t *keys);

struct snet_instance *snet_instance_find(const struct snet_instances *instances,
                                         const uint64_t *keys);

/* A new one with its state zeroed, or NULL. */
struct snet_instance *snet_instance_add(struct snet_instances *instances, const uint64_t *keys);

/* Frees an instance. If the vertex finishes, it must be the one on top of the heap. */
void snet_instance_remove(struct snet_instances *instances, struct snet_instance *instance);

/* The first with NULL, then each of the others, and then NULL. */
struct snet_instance *snet_instance_after(const struct snet_instances *instances,
                                          const struct snet_instance *instance);

void snet_instances_clear(struct snet_instances *instances);

static inline void *snet_instance_state(const struct snet_instances *instances,
                                        struct snet_instance *instance)
{
    return instance->keys + (instances->vertex->key_count | 1); /* aligned to 16 */
}

#endif
