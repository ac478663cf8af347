#include "snet/net/table.h"

#include "base/random.h"

#include <stdlib.h>
#include <string.h>

static struct snet_table_slot *probe(const struct snet_table *table, const char *key)
{
    uint64_t hash = 0;
    for (const char *letter = key; *letter; letter++)
        hash = (hash + (unsigned char)*letter) * 0x9e3779b97f4a7c15U;
    for (hash = base_mix(hash);; hash++) {
        struct snet_table_slot *slot = &table->slots[hash & (table->capacity - 1)];
        if (!slot->key || strcmp(slot->key, key) == 0)
            return slot;
    }
}

struct snet_table_slot *snet_table_find(const struct snet_table *table, const char *key)
{
    struct snet_table_slot *slot = table->count ? probe(table, key) : NULL;
    return slot && slot->key ? slot : NULL;
}

static bool grow(struct snet_table *table)
{
    struct snet_table larger = {.capacity = table->capacity ? 2 * table->capacity : 8,
                                .count = table->count};
    larger.slots = calloc(larger.capacity, sizeof *larger.slots);
    if (!larger.slots)
        return false;
    for (size_t i = 0; i < table->capacity; i++)
        if (table->slots[i].key)
            *probe(&larger, table->slots[i].key) = table->slots[i];
    free(table->slots);
    *table = larger;
    return true;
}

struct snet_table_slot *snet_table_add(struct snet_table *table, const char *key)
{
    if (2 * table->count >= table->capacity && !grow(table))
        return NULL;
    struct snet_table_slot *slot = probe(table, key);
    if (!slot->key) {
        slot->key = key;
        table->count++;
    }
    return slot;
}

bool snet_table_merge(struct snet_table *table, const struct snet_table *other)
{
    for (size_t i = 0; i < other->capacity; i++) {
        if (!other->slots[i].key)
            continue;
        struct snet_table_slot *slot = snet_table_add(table, other->slots[i].key);
        if (!slot)
            return false;
        slot->value = other->slots[i].value;
    }
    return true;
}

void snet_table_clear(struct snet_table *table)
{
    free(table->slots);
    *table = (struct snet_table){0};
}
