/* A hash table from borrowed strings to pointers. It starts as zeros and only grows. */
#ifndef SNET_NET_TABLE_H
#define SNET_NET_TABLE_H

#include <stdbool.h>
#include <stddef.h>

struct snet_table {
    struct snet_table_slot {
        const char *key; /* NULL in a free slot */
        void *value;
    } * slots;
    size_t capacity, count;
};

struct snet_table_slot *snet_table_find(const struct snet_table *table, const char *key);

/* Finds the key, or adds it with a NULL value. Returns NULL without memory. */
struct snet_table_slot *snet_table_add(struct snet_table *table, const char *key);

/* Adds every entry of `other`. Returns false without memory. */
bool snet_table_merge(struct snet_table *table, const struct snet_table *other);

void snet_table_clear(struct snet_table *table);

#endif
