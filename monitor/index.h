/* A hash table from keys to positions in an array. */
#ifndef MONITOR_INDEX_H
#define MONITOR_INDEX_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Starts as zeros. */
struct monitor_index {
    struct monitor_slot *slots;
    size_t count, capacity;
};

/* Returns -1 for a key that is not there. */
int monitor_index_find(const struct monitor_index *index, uint64_t key);

/* Gives a new key the next position, counting from 0. Returns false without memory. */
bool monitor_index_add(struct monitor_index *index, uint64_t key);

void monitor_index_free(struct monitor_index *index);

#endif
