#include "monitor/index.h"

#include "base/random.h"

#include <stdlib.h>

struct monitor_slot {
    uint64_t key;
    int number; /* the position plus one, or 0 for an empty slot */
};

static struct monitor_slot *slot_for(const struct monitor_index *index, uint64_t key)
{
    size_t mask = index->capacity - 1, at = base_mix(key) & mask;
    while (index->slots[at].number && index->slots[at].key != key)
        at = (at + 1) & mask;
    return &index->slots[at];
}

int monitor_index_find(const struct monitor_index *index, uint64_t key)
{
    return index->count ? slot_for(index, key)->number - 1 : -1;
}

static bool grow(struct monitor_index *index)
{
    size_t capacity = index->capacity ? 2 * index->capacity : 32;
    struct monitor_index larger = {calloc(capacity, sizeof *larger.slots), index->count, capacity};
    if (!larger.slots)
        return false;
    for (size_t i = 0; i < index->capacity; i++)
        if (index->slots[i].number)
            *slot_for(&larger, index->slots[i].key) = index->slots[i];
    free(index->slots);
    *index = larger;
    return true;
}

bool monitor_index_add(struct monitor_index *index, uint64_t key)
{
    if (2 * index->count >= index->capacity && !grow(index))
        return false;
    *slot_for(index, key) = (struct monitor_slot){key, (int)++index->count};
    return true;
}

void monitor_index_free(struct monitor_index *index)
{
    free(index->slots);
    *index = (struct monitor_index){0};
}
