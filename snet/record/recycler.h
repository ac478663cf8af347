/* Reusing the memory of fields. Most are made on one thread and released on another, which is slow
 * in malloc.
 *
 * Each thread of a run has a recycler, with a shelf of unused blocks for each class of size. One
 * whose shelf is full or empty exchanges half a shelf with the run's depot, so it takes a lock once
 * for many fields. Every block comes from malloc, and so a field may outlive the run, or be
 * released on a thread without a recycler. */
#ifndef SNET_RECORD_RECYCLER_H
#define SNET_RECORD_RECYCLER_H

#include "base/words.h"
#include "lpel/sync.h"

#include <sanitizer/asan_interface.h>
#include <stdlib.h>

enum {
    SNET_SIZE_CLASSES = 38, /* class 0 is for blocks too large to recycle */
    SNET_LARGEST_RECYCLED = 10 << 10,
    SNET_SHELF_ROOM = 128
};

/* Starts as zero. */
struct snet_depot {
    lpel_lock lock;
    struct base_words blocks[SNET_SIZE_CLASSES];
};

struct snet_recycler {
    struct snet_depot *depot;
    /* The block released last, or NULL. Most boxes make a field like their input. */
    void *latest;
    unsigned latest_class;
    struct snet_shelf {
        uint32_t count, room;
        void *blocks[SNET_SHELF_ROOM];
    } shelves[SNET_SIZE_CLASSES];
};

/* The calling thread's, or NULL. A task may resume on another thread, so a function that uses this
 * must not be inlined into one that can suspend. */
extern _Thread_local struct snet_recycler *snet_recycler __attribute__((tls_model("initial-exec")));

/* For the calling thread. Without memory it does without. */
void snet_recycler_start(struct snet_depot *depot);
void snet_recycler_stop(void);

/* Once all its recyclers have stopped. */
void snet_depot_free(struct snet_depot *depot);

/* Blocks are 8 bytes more than a multiple of 16, as malloc's are. Up to 16 such units each size has
 * a class, and beyond that there are four for each doubling. */
static inline unsigned snet_size_class(size_t size)
{
    if (size > SNET_LARGEST_RECYCLED)
        return 0;
    unsigned units = (size + 7) / 16;
    if (units <= 16)
        return units;
    unsigned shift = 29 - __builtin_clz(units - 1);
    return 4 * shift + ((units - 1) >> shift) + 5;
}

/* A block from the shelf of a class, or NULL if that takes snet_new_block. */
static inline void *snet_shelved_block(unsigned size_class, size_t size)
{
    struct snet_recycler *recycler = snet_recycler;
    if (LPEL_UNLIKELY(!recycler))
        return NULL;
    struct snet_shelf *shelf = &recycler->shelves[size_class];
    void *block = recycler->latest;
    if (block && recycler->latest_class == size_class)
        recycler->latest = NULL;
    else if (LPEL_UNLIKELY(!shelf->count))
        return NULL;
    else
        block = shelf->blocks[--shelf->count];
    ASAN_UNPOISON_MEMORY_REGION(block, size);
    return block;
}

void *snet_new_block(unsigned size_class, size_t size);
void snet_unload_shelf(struct snet_recycler *recycler, unsigned size_class);

static inline size_t snet_class_size(unsigned size_class)
{
    size_t units =
        size_class <= 16 ? size_class : (size_t)(5 + (size_class - 17) % 4) << (size_class - 9) / 4;
    return 16 * units + 8;
}

static inline void snet_recycle(void *block, unsigned size_class)
{
    struct snet_recycler *recycler = snet_recycler;
    if (LPEL_UNLIKELY(!recycler || !size_class)) {
        free(block);
        return;
    }
    void *older = recycler->latest;
    unsigned older_class = recycler->latest_class;
    ASAN_POISON_MEMORY_REGION(block, snet_class_size(size_class));
    recycler->latest = block;
    recycler->latest_class = size_class;
    if (!older)
        return;
    struct snet_shelf *shelf = &recycler->shelves[older_class];
    shelf->blocks[shelf->count] = older;
    if (LPEL_UNLIKELY(++shelf->count == shelf->room))
        snet_unload_shelf(recycler, older_class);
}

#endif
