#include "memory.h"

#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { STRIDE = 128 << 10, OWN_MAPPING = 1 << 20, HUGE_PAGE = 2 << 20 };

/* Large arrays are filled at once and read at random, so huge pages save both faults and misses. */
void *allocate(size_t count, size_t size)
{
    size_t bytes;
    void *data;
    if (__builtin_mul_overflow(count, size, &bytes))
        return NULL;
    if (bytes < HUGE_PAGE / 4 * 3)
        return malloc(bytes ? bytes : 1);
    /* A last page that is mostly used is worth having whole. */
    size_t whole = (bytes + HUGE_PAGE / 4) / HUGE_PAGE * HUGE_PAGE;
    if (posix_memalign(&data, HUGE_PAGE, whole > bytes ? whole : bytes))
        return NULL;
    madvise(data, whole, MADV_HUGEPAGE);
    return data;
}

void *allocate_zeroed(size_t count, size_t size)
{
    void *data = allocate(count, size);
    return data ? memset(data, 0, count * size) : NULL;
}

bool buffer_reserve(buffer *bytes, size_t more)
{
    if (bytes->data && more <= bytes->capacity - bytes->size)
        return true;
    size_t capacity = 2 * bytes->size + more + 1;
    /* In a mapping of its own it grows without copies, and pages cost nothing until used. */
    if (capacity > OWN_MAPPING / 16 && capacity < OWN_MAPPING)
        capacity = OWN_MAPPING;
    void *larger = realloc(bytes->data, capacity);
    if (larger) {
        bytes->data = larger;
        bytes->capacity = capacity;
    }
    return larger;
}

/* Taking pages in strides costs half as much as faulting on each. Old kernels refuse, harmlessly.
 */
static void prefault(const buffer *bytes, size_t more)
{
#ifdef MADV_POPULATE_WRITE
    uintptr_t start = (uintptr_t)bytes->data, end = start + bytes->size;
    uintptr_t first = (end + STRIDE - 1) / STRIDE * STRIDE;
    uintptr_t last = (end + more + STRIDE - 1) / STRIDE * STRIDE;
    if (first < last && last <= start + bytes->capacity)
        madvise((void *)first, last - first, MADV_POPULATE_WRITE);
#endif
}

bool buffer_append(buffer *bytes, const void *data, size_t size)
{
    if (size == 0)
        return true;
    if (!buffer_reserve(bytes, size))
        return false;
    prefault(bytes, size);
    memcpy((char *)bytes->data + bytes->size, data, size);
    bytes->size += size;
    return true;
}

void buffer_shrink(buffer *bytes, size_t size)
{
    bytes->size = size;
    if (size == 0) {
        buffer_clear(bytes);
        return;
    }
    void *smaller = realloc(bytes->data, size);
    if (smaller)
        *bytes = (buffer){smaller, size, size};
}

void buffer_clear(buffer *bytes)
{
    free(bytes->data);
    *bytes = (buffer){0};
}

void memory_share_heap(void)
{
#ifdef M_ARENA_MAX
    mallopt(M_ARENA_MAX, 1);
#endif
}

void memory_map_large_arrays(void)
{
#ifdef M_MMAP_THRESHOLD
    mallopt(M_MMAP_THRESHOLD, OWN_MAPPING);
    mallopt(M_TRIM_THRESHOLD, 8 * OWN_MAPPING);
#endif
}
