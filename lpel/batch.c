#include "lpel/batch.h"

#include <stdbool.h>
#include <stdlib.h>

enum { CACHED_BATCHES = 256 };

struct lpel_batch *lpel_batch_new(struct lpel_batch_cache *cache, size_t words)
{
    bool large = words > LPEL_SMALL_BATCH;
    struct lpel_batch *batch = cache && words <= LPEL_LARGE_BATCH ? cache->head[large] : NULL;
    if (batch) {
        cache->head[large] = batch->next;
        cache->count[large]--;
    } else {
        if (cache && words <= LPEL_LARGE_BATCH)
            words = large ? LPEL_LARGE_BATCH : LPEL_SMALL_BATCH;
        batch = words > UINT32_MAX ? NULL : malloc(sizeof *batch + words * sizeof *batch->data);
        if (!batch)
            return NULL;
        batch->capacity = words;
        batch->numa_node = cache ? cache->numa_node : -1; /* where it is first touched */
    }
    batch->bytes = batch->records = batch->words = 0;
    batch->born = 0;
    batch->origin = LPEL_HERE;
    batch->made_by = cache;
    return batch;
}

void lpel_batch_free(struct lpel_batch_cache *cache, struct lpel_batch *batch)
{
    bool large = batch->capacity == LPEL_LARGE_BATCH;
    if (!cache || (!large && batch->capacity != LPEL_SMALL_BATCH) ||
        cache->count[large] == CACHED_BATCHES || batch->numa_node != cache->numa_node) {
        free(batch);
        return;
    }
    batch->next = cache->head[large];
    cache->head[large] = batch;
    cache->count[large]++;
}

void lpel_batch_cache_clear(struct lpel_batch_cache *cache)
{
    while (cache->head[false])
        free(lpel_batch_new(cache, LPEL_SMALL_BATCH));
    while (cache->head[true])
        free(lpel_batch_new(cache, LPEL_LARGE_BATCH));
}
