/* Growing an array from malloc. */
#ifndef BASE_ARRAY_H
#define BASE_ARRAY_H

#include <stdlib.h>

/* The array with room for one more than `count` items, moved if need be. Without memory it returns
 * NULL, and leaves the array and `*capacity` as they were. */
static inline void *base_make_room(void *items, size_t count, size_t *capacity, size_t item_size)
{
    if (count < *capacity)
        return items;
    size_t larger = 2 * *capacity + 4;
    items = reallocarray(items, larger, item_size);
    if (items)
        *capacity = larger;
    return items;
}

#endif
