/* Zeroed arrays that are freed together. A pool remembers a failure, so that a run of allocations
 * needs one check. NULL is a pool that has failed. */
#ifndef MAPPER_POOL_H
#define MAPPER_POOL_H

#include <stdbool.h>
#include <stddef.h>
#include <weir/status.h>

typedef struct mapper_pool mapper_pool;

mapper_pool *mapper_pool_new(void);
void mapper_pool_free(mapper_pool *pool);
bool mapper_pool_failed(const mapper_pool *pool);

void *mapper_pool_take(mapper_pool *pool, size_t count, size_t size);
char *mapper_pool_print(mapper_pool *pool, const char *format, ...) WEIR_PRINTF(2, 3);

#define MAPPER_ARRAY(pool, pointer, count)                                                         \
    ((pointer) = mapper_pool_take(pool, count, sizeof *(pointer)))

#endif
