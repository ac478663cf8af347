#include "tests/mapper/failing.h"

#include <stdatomic.h>
#include <stddef.h>

void *real_malloc(size_t size) __asm__("__real_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__real_calloc");
void *real_realloc(void *old, size_t size) __asm__("__real_realloc");
void *failing_malloc(size_t size) __asm__("__wrap_malloc");
void *failing_calloc(size_t count, size_t size) __asm__("__wrap_calloc");
void *failing_realloc(void *old, size_t size) __asm__("__wrap_realloc");

static atomic_long remaining = -1;

void fail_allocation_after(long count)
{
    remaining = count;
}

bool stop_failing(void)
{
    return atomic_exchange(&remaining, -1) < 0;
}

void *failing_malloc(size_t size)
{
    return remaining-- == 0 ? NULL : real_malloc(size);
}

void *failing_calloc(size_t count, size_t size)
{
    return remaining-- == 0 ? NULL : real_calloc(count, size);
}

void *failing_realloc(void *old, size_t size)
{
    return remaining-- == 0 ? NULL : real_realloc(old, size);
}
