/* Numbers 64-bit ids from 0, in the order that they are first seen. */
#ifndef APPS_GRAPH_NUMBERING_H
#define APPS_GRAPH_NUMBERING_H

#include "../archive.h"

/* All zero is empty. */
typedef struct numbering {
    uint32_t count;
    uint32_t *array;
    size_t array_size;
    struct numbered *entries;
    unsigned bits;   /* of the number of entries */
    uint32_t hashed; /* how many are in use */
} numbering;

/* Writes the number of each id. Returns false without memory, or past MOST_VERTICES. */
bool numbering_add(numbering *self, const uint64_t *ids, size_t count, uint32_t *numbers);

bool numbering_has(const numbering *self, uint64_t id);

/* The ids in the order of their numbers, which you free, or NULL without memory. */
uint64_t *numbering_ids(const numbering *self);

void numbering_archive(numbering *self, archive *file);
void numbering_clear(numbering *self);

#endif
