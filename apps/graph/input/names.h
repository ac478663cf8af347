/* Ids for vertices that have names. */
#ifndef APPS_GRAPH_NAMES_H
#define APPS_GRAPH_NAMES_H

#include "../memory.h"
#include "cells.h"

/* All zero is empty. Names get consecutive ids, in the order that they are first seen. */
typedef struct name_table {
    uint64_t first_id;
    uint32_t count;
    buffer text;   /* each name ends in a NUL */
    buffer starts; /* size_t, for each name */
    struct name_slot *slots;
    size_t slot_count;
} name_table;

/* Gives the id of `prefix` followed by `name`, in which a doubled quote counts as one. Returns
 * false without memory. */
bool names_add(name_table *self, const char *prefix, span name, uint64_t *id);

const char *names_get(const name_table *self, uint64_t id);

void names_clear(name_table *self);

#endif
