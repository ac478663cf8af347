#include "snet/record/recycler.h"

#include "base/clamp.h"

#include <stdlib.h>

enum {
    HALF_SHELF_BYTES = 32 << 10,
    DEPOT_BYTES = 2 << 20 /* of each class: as much as a stream holds */
};

_Thread_local struct snet_recycler *snet_recycler;

void snet_recycler_start(struct snet_depot *depot)
{
    struct snet_recycler *recycler = snet_recycler = malloc(sizeof *recycler);
    if (!recycler)
        return;
    recycler->depot = depot;
    recycler->latest = NULL;
    recycler->latest_class = 0;
    for (unsigned i = 0; i < SNET_SIZE_CLASSES; i++) {
        int64_t half = base_min(HALF_SHELF_BYTES / snet_class_size(i), SNET_SHELF_ROOM / 2);
        recycler->shelves[i].count = 0;
        recycler->shelves[i].room = 2 * half;
    }
}

void snet_recycler_stop(void)
{
    struct snet_recycler *recycler = snet_recycler;
    snet_recycler = NULL;
    for (unsigned i = 0; recycler && i < SNET_SIZE_CLASSES; i++)
        while (recycler->shelves[i].count)
            free(recycler->shelves[i].blocks[--recycler->shelves[i].count]);
    free(recycler ? recycler->latest : NULL);
    free(recycler);
}

void snet_depot_free(struct snet_depot *depot)
{
    for (struct base_words *store = depot->blocks; store < depot->blocks + SNET_SIZE_CLASSES;
         store++) {
        while (store->end)
            free((void *)(uintptr_t)store->data[--store->end]);
        base_words_free(store);
    }
}

/* What comes from the depot was last used on another core, so it is fetched ahead of its use. */
static void refill(struct snet_depot *depot, struct snet_shelf *shelf, unsigned size_class)
{
    struct base_words *store = &depot->blocks[size_class];
    lpel_acquire(&depot->lock);
    while (store->end && shelf->count < shelf->room / 2)
        shelf->blocks[shelf->count++] = (void *)(uintptr_t)store->data[--store->end];
    lpel_release(&depot->lock);
    for (uint32_t i = shelf->count; i-- > 0;) {
        lpel_prefetch_for_writing(shelf->blocks[i]);
        lpel_prefetch_for_writing((char *)shelf->blocks[i] + LPEL_CACHE_LINE - 16);
    }
}

void *snet_new_block(unsigned size_class, size_t size)
{
    if (!size_class)
        return malloc(size);
    struct snet_recycler *recycler = snet_recycler;
    if (recycler)
        refill(recycler->depot, &recycler->shelves[size_class], size_class);
    void *block = snet_shelved_block(size_class, size);
    return block ? block : malloc(snet_class_size(size_class));
}

void snet_unload_shelf(struct snet_recycler *recycler, unsigned size_class)
{
    struct snet_shelf *shelf = &recycler->shelves[size_class];
    struct base_words *store = &recycler->depot->blocks[size_class];
    uint32_t half = shelf->count /= 2;
    lpel_acquire(&recycler->depot->lock);
    bool wanted = store->end * snet_class_size(size_class) < DEPOT_BYTES;
    uint64_t *place = wanted ? base_words_extend(store, half) : NULL;
    for (uint32_t i = 0; place && i < half; i++)
        place[i] = (uintptr_t)shelf->blocks[half + i];
    lpel_release(&recycler->depot->lock);
    for (uint32_t i = 0; !place && i < half; i++)
        free(shelf->blocks[half + i]);
}
