#include "mapper/cut/heap.h"

bool cut_heap_init(cut_heap *heap, mapper_pool *pool, int vertex_count)
{
    heap->size = 0;
    MAPPER_ARRAY(pool, heap->entries, vertex_count + 1);
    return MAPPER_ARRAY(pool, heap->slot, vertex_count);
}

void cut_heap_clear(cut_heap *heap)
{
    for (; heap->size; heap->size--)
        heap->slot[heap->entries[heap->size].vertex] = 0;
}

static void put(cut_heap *heap, int slot, struct cut_heap_entry entry)
{
    heap->entries[slot] = entry;
    heap->slot[entry.vertex] = slot;
}

static void settle(cut_heap *heap, int slot, struct cut_heap_entry entry)
{
    const struct cut_heap_entry *entries = heap->entries;
    for (; slot > 1 && entries[slot / 2].key <= entry.key; slot /= 2)
        put(heap, slot, entries[slot / 2]);
    for (int child; (child = 2 * slot) <= heap->size; slot = child) {
        child += child < heap->size && entries[child + 1].key > entries[child].key;
        if (entries[child].key <= entry.key)
            break;
        put(heap, slot, entries[child]);
    }
    put(heap, slot, entry);
}

void cut_heap_set(cut_heap *heap, int vertex, double key)
{
    int slot = heap->slot[vertex] ? heap->slot[vertex] : ++heap->size;
    settle(heap, slot, (struct cut_heap_entry){key, vertex});
}

void cut_heap_remove(cut_heap *heap, int vertex)
{
    int slot = heap->slot[vertex];
    if (!slot)
        return;
    heap->slot[vertex] = 0;
    struct cut_heap_entry last = heap->entries[heap->size--];
    if (slot <= heap->size)
        settle(heap, slot, last);
}

int cut_heap_pop(cut_heap *heap)
{
    if (heap->size == 0)
        return -1;
    int vertex = heap->entries[1].vertex;
    cut_heap_remove(heap, vertex);
    return vertex;
}
