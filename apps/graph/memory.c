#include "memory.h"

#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { PAGE = 4096, HUGE_PAGE = 2 << 20 };

/* Large arrays are filled at once and read at random, so huge pages save both faults and misses. */
static void *prefer_huge_pages(void *data, size_t size)
{
    if (data && size >= HUGE_PAGE) {
        size_t lead = (uintptr_t)data % PAGE;
        madvise((char *)data - lead, size + lead, MADV_HUGEPAGE);
    }
    return data;
}

void *allocate(size_t count, size_t size)
{
    return prefer_huge_pages(reallocarray(NULL, count ? count : 1, size), count * size);
}

void *allocate_zeroed(size_t count, size_t size)
{
    return prefer_huge_pages(calloc(count ? count : 1, size), count * size);
}

bool buffer_reserve(buffer *bytes, size_t more)
{
    if (bytes->data && more <= bytes->capacity - bytes->size)
        return true;
    size_t capacity = 2 * bytes->size + more + 1;
    void *larger = realloc(bytes->data, capacity);
    if (larger) {
        bytes->data = larger;
        bytes->capacity = capacity;
    }
    return larger;
}

bool buffer_append(buffer *bytes, const void *data, size_t size)
{
    if (size == 0)
        return true;
    if (!buffer_reserve(bytes, size))
        return false;
    memcpy((char *)bytes->data + bytes->size, data, size);
    bytes->size += size;
    return true;
}

void buffer_clear(buffer *bytes)
{
    free(bytes->data);
    *bytes = (buffer){0};
}

/* By default glibc would hand each batch back to the kernel and fault the next one in. */
void memory_tune(void)
{
#ifdef M_MMAP_THRESHOLD
    mallopt(M_MMAP_THRESHOLD, 3 << 20);
    mallopt(M_TRIM_THRESHOLD, 64 << 20);
    mallopt(M_ARENA_MAX, 1);
#endif
}
