/* A hash table with linear probing. Multiplying by the golden ratio spreads consecutive ids, the
 * usual kind, with next to no collisions. */
#include "numbering.h"

#include "../memory.h"
#include "../shard/message.h"

#include <stdlib.h>

enum { FIRST_BITS = 12, GROUP = 1024, LOOK_AHEAD = 24 };

typedef struct __attribute__((packed)) numbered {
    uint64_t id;
    uint32_t ordinal; /* its number plus 1, or 0 in a free entry */
} numbered;

static size_t capacity(const numbering *self)
{
    return self->entries ? (size_t)1 << self->bits : 0;
}

static inline size_t home(const numbering *self, uint64_t id)
{
    return (size_t)(id * 0x9e3779b97f4a7c15U >> (64 - self->bits));
}

static inline numbered *find(const numbering *self, uint64_t id)
{
    size_t place = home(self, id);
    while (self->entries[place].id != id && self->entries[place].ordinal)
        place = (place + 1) & (capacity(self) - 1);
    return &self->entries[place];
}

static bool grow(numbering *self)
{
    numbering larger = {.bits = self->entries ? self->bits + 1 : FIRST_BITS, .count = self->count};
    larger.entries = allocate_zeroed((size_t)1 << larger.bits, sizeof(numbered));
    if (!larger.entries)
        return false;
    for (size_t i = 0; i < capacity(self); i++)
        if (self->entries[i].ordinal)
            *find(&larger, self->entries[i].id) = self->entries[i];
    free(self->entries);
    *self = larger;
    return true;
}

bool numbering_add(numbering *self, const uint64_t *ids, size_t count, uint32_t *numbers)
{
    for (size_t i = 0; i < count;) {
        if (self->count + GROUP > capacity(self) / 8 * 5 && !grow(self))
            return false;
        numbering table = *self;
        for (size_t end = count - i < GROUP ? count : i + GROUP; i < end; i++) {
            if (i + LOOK_AHEAD < count)
                __builtin_prefetch(&table.entries[home(&table, ids[i + LOOK_AHEAD])]);
            numbered *entry = find(&table, ids[i]);
            if (!entry->ordinal)
                *entry = (numbered){ids[i], ++table.count};
            numbers[i] = entry->ordinal - 1;
        }
        self->count = table.count;
        if (self->count > MOST_VERTICES)
            return false;
    }
    return true;
}

bool numbering_has(const numbering *self, uint64_t id)
{
    return self->entries && find(self, id)->ordinal;
}

uint64_t *numbering_ids(const numbering *self)
{
    uint64_t *ids = allocate(self->count, sizeof *ids);
    for (size_t i = 0; ids && i < capacity(self); i++)
        if (self->entries[i].ordinal)
            ids[self->entries[i].ordinal - 1] = self->entries[i].id;
    return ids;
}

void numbering_clear(numbering *self)
{
    free(self->entries);
    *self = (numbering){0};
}
