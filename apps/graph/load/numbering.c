/* Small ids index an array, which covers them only once a fair share of its range is in use. The
 * rest go in a hash table with linear probing. Both hold a number plus 1, or 0 for none. */
#include "numbering.h"

#include "../memory.h"
#include "../shard/message.h"

#include <stdlib.h>
#include <string.h>

enum { FIRST_BITS = 12, GROUP = 1024, LOOK_AHEAD = 64, SPARSEST_ARRAY = 8 };

typedef struct __attribute__((packed)) numbered {
    uint64_t id;
    uint32_t ordinal;
} numbered;

static size_t capacity(const numbering *self)
{
    return self->entries ? (size_t)1 << self->bits : 0;
}

static inline size_t home(const numbering *self, uint64_t id)
{
    return (size_t)((id ^ id >> 32) * 0x9e3779b97f4a7c15U >> (64 - self->bits));
}

static inline numbered *find(const numbering *self, uint64_t id)
{
    size_t place = home(self, id);
    while (self->entries[place].id != id && self->entries[place].ordinal)
        place = (place + 1) & (capacity(self) - 1);
    return &self->entries[place];
}

/* Extends the array over every id in the table, if that is dense enough. */
static void extend_array(numbering *self)
{
    uint64_t largest = 0;
    for (size_t i = 0; i < capacity(self); i++)
        largest = self->entries[i].id > largest ? self->entries[i].id : largest;
    if (largest >= (uint64_t)SPARSEST_ARRAY * self->count)
        return;
    size_t size = largest + largest / 4 + 1;
    uint32_t *array = allocate_zeroed(size, sizeof *array);
    if (!array)
        return;
    if (self->array)
        memcpy(array, self->array, self->array_size * sizeof *array);
    for (size_t i = 0; i < capacity(self); i++)
        if (self->entries[i].ordinal)
            array[self->entries[i].id] = self->entries[i].ordinal;
    free(self->array);
    free(self->entries);
    self->array = array;
    self->array_size = size;
    self->entries = NULL;
    self->hashed = 0;
}

static bool make_room(numbering *self)
{
    if (self->hashed + GROUP <= capacity(self) / 2)
        return true;
    if (self->hashed)
        extend_array(self);
    numbering larger = *self;
    larger.bits = self->entries ? self->bits + 1 : FIRST_BITS;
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

static inline uint32_t number_of(numbering *self, uint64_t id)
{
    if (id < self->array_size) {
        if (!self->array[id])
            self->array[id] = ++self->count;
        return self->array[id] - 1;
    }
    numbered *entry = find(self, id);
    if (!entry->ordinal) {
        *entry = (numbered){id, ++self->count};
        self->hashed++;
    }
    return entry->ordinal - 1;
}

static inline const void *likely_place(const numbering *self, uint64_t id)
{
    return id < self->array_size ? (void *)&self->array[id] : &self->entries[home(self, id)];
}

bool numbering_add(numbering *self, const uint64_t *ids, size_t count, uint32_t *numbers)
{
    for (size_t i = 0; i < count;) {
        if (!make_room(self))
            return false;
        numbering own = *self; /* stays in registers */
        for (size_t end = count - i < GROUP ? count : i + GROUP; i < end; i++) {
            if (i + LOOK_AHEAD < count)
                __builtin_prefetch(likely_place(&own, ids[i + LOOK_AHEAD]));
            numbers[i] = number_of(&own, ids[i]);
        }
        *self = own;
        if (self->count > MOST_VERTICES)
            return false;
    }
    return true;
}

bool numbering_has(const numbering *self, uint64_t id)
{
    return id < self->array_size ? self->array[id] : self->entries && find(self, id)->ordinal;
}

uint64_t *numbering_ids(const numbering *self)
{
    uint64_t *ids = allocate(self->count, sizeof *ids);
    for (size_t id = 0; ids && id < self->array_size; id++)
        if (self->array[id])
            ids[self->array[id] - 1] = id;
    for (size_t i = 0; ids && i < capacity(self); i++)
        if (self->entries[i].ordinal)
            ids[self->entries[i].ordinal - 1] = self->entries[i].id;
    return ids;
}

/* Only the ids are saved, so the table may be another in a later release. */
void numbering_archive(numbering *self, archive *file)
{
    size_t count = archive_at_most(file, self->count, MOST_VERTICES);
    uint64_t *ids = file->loading ? NULL : numbering_ids(self);
    ids = archive_array(file, ids, count, sizeof *ids);
    archive_has_memory(file, ids);
    uint32_t numbers[GROUP];
    for (size_t first = 0; file->loading && !file->fault && first < count; first += GROUP) {
        size_t some = count - first < GROUP ? count - first : GROUP;
        archive_has_memory(file, numbering_add(self, ids + first, some, numbers));
    }
    archive_expect(file, self->count == count);
    free(ids);
}

void numbering_clear(numbering *self)
{
    free(self->array);
    free(self->entries);
    *self = (numbering){0};
}
