#include "mapper/pool.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* Small arrays share a block. Under AddressSanitizer none do, so that it sees their ends. */
#ifdef __SANITIZE_ADDRESS__
enum { SHARED_BLOCK = 0 };
#else
enum { SHARED_BLOCK = 8192 };
#endif

typedef struct block {
    struct block *next;
    alignas(max_align_t) char data[];
} block;

struct mapper_pool {
    block *blocks;
    char *spare;
    size_t spare_size;
    bool failed;
};

mapper_pool *mapper_pool_new(void)
{
    return calloc(1, sizeof(mapper_pool));
}

void mapper_pool_free(mapper_pool *pool)
{
    while (pool && pool->blocks) {
        block *first = pool->blocks;
        pool->blocks = first->next;
        free(first);
    }
    free(pool);
}

bool mapper_pool_failed(const mapper_pool *pool)
{
    return !pool || pool->failed;
}

static char *add_block(mapper_pool *pool, size_t size)
{
    block *fresh = calloc(1, sizeof *fresh + size);
    if (!fresh) {
        pool->failed = true;
        return NULL;
    }
    fresh->next = pool->blocks;
    pool->blocks = fresh;
    return fresh->data;
}

void *mapper_pool_take(mapper_pool *pool, size_t count, size_t size)
{
    if (pool && count > SIZE_MAX / 2 / size)
        pool->failed = true;
    if (mapper_pool_failed(pool))
        return NULL;
    if (count * size + 1 > SHARED_BLOCK / 4)
        return add_block(pool, count * size);
    size_t rounded = (count * size / alignof(max_align_t) + 1) * alignof(max_align_t);
    if (rounded > pool->spare_size) {
        pool->spare = add_block(pool, SHARED_BLOCK);
        if (!pool->spare)
            return NULL;
        pool->spare_size = SHARED_BLOCK;
    }
    pool->spare_size -= rounded;
    return pool->spare + pool->spare_size;
}

char *mapper_pool_print(mapper_pool *pool, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *text = mapper_pool_take(pool, size, 1);
    if (text) {
        va_start(arguments, format);
        vsnprintf(text, size, format, arguments);
        va_end(arguments);
    }
    return text;
}
