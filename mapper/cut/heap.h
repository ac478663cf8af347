/* Vertices by a key that may change, the greatest on top. */
#ifndef MAPPER_CUT_HEAP_H
#define MAPPER_CUT_HEAP_H

#include "mapper/pool.h"

typedef struct cut_heap {
    struct cut_heap_entry {
        double key;
        int vertex;
    } * entries; /* from 1 */
    int *slot;   /* for each vertex; 0 if it is not in the heap */
    int size;
} cut_heap;

bool cut_heap_init(cut_heap *heap, mapper_pool *pool, int vertex_count);
void cut_heap_clear(cut_heap *heap);

/* Inserts the vertex or changes its key. It goes above others with the same key. */
void cut_heap_set(cut_heap *heap, int vertex, double key);
void cut_heap_remove(cut_heap *heap, int vertex); /* if it is there */

/* Takes the top vertex off, or returns -1. */
int cut_heap_pop(cut_heap *heap);

#endif
