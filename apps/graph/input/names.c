/* A hash table with linear probing, over one buffer of text. */
#include "names.h"

#include <stdlib.h>
#include <string.h>

enum { FIRST_SLOTS = 1024 };

typedef struct name_slot {
    uint32_t hash;
    uint32_t ordinal; /* the name's number plus 1, or 0 for none */
} name_slot;

/* FNV-1a */
static uint32_t hash_of(const char *name)
{
    uint64_t hash = 0xcbf29ce484222325U;
    for (; *name; name++)
        hash = (hash ^ (unsigned char)*name) * 0x100000001b3U;
    return (uint32_t)(hash ^ hash >> 32);
}

const char *names_get(const name_table *self, uint64_t id)
{
    return (const char *)self->text.data + ((const size_t *)self->starts.data)[id - self->first_id];
}

/* The slot of the name, or a free one. A NULL name matches nothing. */
static name_slot *find(const name_table *self, uint32_t hash, const char *name)
{
    for (size_t place = hash;; place++) {
        name_slot *slot = &self->slots[place & (self->slot_count - 1)];
        if (!slot->ordinal ||
            (name && slot->hash == hash &&
             strcmp(name, names_get(self, self->first_id + slot->ordinal - 1)) == 0))
            return slot;
    }
}

static bool make_room(name_table *self)
{
    if (self->count < self->slot_count / 2)
        return true;
    name_table larger = *self;
    larger.slot_count = self->slots ? 2 * self->slot_count : FIRST_SLOTS;
    larger.slots = allocate_zeroed(larger.slot_count, sizeof *larger.slots);
    if (!larger.slots)
        return false;
    for (size_t i = 0; self->slots && i < self->slot_count; i++)
        if (self->slots[i].ordinal)
            *find(&larger, self->slots[i].hash, NULL) = self->slots[i];
    free(self->slots);
    *self = larger;
    return true;
}

/* The name is spelt at the end of the text, where it stays only if it is new. */
bool names_add(name_table *self, const char *prefix, span name, uint64_t *id)
{
    if (!make_room(self) || !buffer_reserve(&self->text, strlen(prefix) + span_length(name) + 1))
        return false;
    char *spelt = (char *)self->text.data + self->text.size, *end = stpcpy(spelt, prefix);
    for (const char *at = name.start; at < name.end; at++) {
        *end++ = *at;
        at += *at == '"' && at + 1 < name.end && at[1] == '"';
    }
    *end++ = '\0';
    uint32_t hash = hash_of(spelt);
    name_slot *slot = find(self, hash, spelt);
    if (!slot->ordinal) {
        if (!buffer_append(&self->starts, &self->text.size, sizeof self->text.size))
            return false;
        self->text.size += (size_t)(end - spelt);
        *slot = (name_slot){hash, ++self->count};
    }
    *id = self->first_id + slot->ordinal - 1;
    return true;
}

void names_clear(name_table *self)
{
    buffer_clear(&self->text);
    buffer_clear(&self->starts);
    free(self->slots);
    *self = (name_table){0};
}
