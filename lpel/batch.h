/* A batch: messages that lie one after another and travel together. lpel sees only words. */
#ifndef LPEL_BATCH_H
#define LPEL_BATCH_H

#include <stddef.h>
#include <stdint.h>

enum lpel_port_kind {
    LPEL_CONTROL, /* small messages about the stream; never waits */
    LPEL_LOOP,    /* closes a cycle, so it cannot wait for its reader, who prefers it */
    LPEL_DATA,    /* bounded */
    LPEL_PORTS
};

enum { LPEL_SMALL_BATCH = 24, LPEL_LARGE_BATCH = 504 };
enum { LPEL_HERE = -1, LPEL_PAID = -2 };

struct lpel_batch {
    struct lpel_batch *next;
    struct lpel_stream *stream; /* where it is going */
    uint64_t bytes;             /* its words and what they refer to */
    int64_t born;               /* the birth time of one of its messages, or 0; see writer.h */
    uint32_t records, words, capacity;
    int origin; /* whose stream is charged for it: this node's, none, or that of node `origin` */
    enum lpel_port_kind port;
    int numa_node;
    const void *made_by; /* the cache of the worker that wrote it, or NULL */
    uint64_t data[];
};

/* A worker's unused batches of the two usual sizes. */
struct lpel_batch_cache {
    struct lpel_batch *head[2];
    int count[2];
    int numa_node;
};

/* An empty batch with room for at least `words`, or NULL. `cache` may be NULL in both. */
struct lpel_batch *lpel_batch_new(struct lpel_batch_cache *cache, size_t words);
void lpel_batch_free(struct lpel_batch_cache *cache, struct lpel_batch *batch);
void lpel_batch_cache_clear(struct lpel_batch_cache *cache);

/* Batches in order, linked by `next`. */
struct lpel_batch_list {
    struct lpel_batch *head, *tail;
};

static inline void lpel_batch_append(struct lpel_batch_list *list, struct lpel_batch *batch)
{
    batch->next = NULL;
    if (list->head)
        list->tail->next = batch;
    else
        list->head = batch;
    list->tail = batch;
}

static inline struct lpel_batch *lpel_batch_pop(struct lpel_batch_list *list)
{
    struct lpel_batch *batch = list->head;
    if (batch)
        list->head = batch->next;
    return batch;
}

#endif
