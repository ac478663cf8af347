/* Arrays on the heap. */
#ifndef APPS_GRAPH_MEMORY_H
#define APPS_GRAPH_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* These return NULL only without memory, even for no items. */
void *allocate(size_t count, size_t size);
void *allocate_zeroed(size_t count, size_t size);

/* Bytes that grow at the end. All zero is empty; free `data`. */
typedef struct buffer {
    void *data;
    size_t size, capacity;
} buffer;

/* Both return false without memory. */
bool buffer_reserve(buffer *bytes, size_t more);
bool buffer_append(buffer *bytes, const void *data, size_t size);

/* Keeps the first `size` bytes, and gives back the memory of the rest. */
void buffer_shrink(buffer *bytes, size_t size);

void buffer_clear(buffer *bytes);

/* The middle step of a counting sort: turns counts into where each group starts. */
static inline void counts_to_starts(uint32_t *counts, size_t groups)
{
    uint32_t position = 0;
    for (size_t group = 0; group < groups; group++) {
        uint32_t count = counts[group];
        counts[group] = position;
        position += count;
    }
}

/* Has all threads use one heap, so that what one frees serves another. Call it before they start.
 */
void memory_share_heap(void);

/* Has large arrays go back to the kernel when freed, and leave no holes in the heap. Call it while
 * the net runs, since weir_main starts by setting the opposite. */
void memory_map_large_arrays(void);

#endif
