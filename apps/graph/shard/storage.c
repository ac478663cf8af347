/* Saving, loading and freeing a shard, from one list of the arrays that it owns. */
#include "shard.h"

#include <stdlib.h>

typedef struct visitor {
    /* Is given the address of a pointer to `size` bytes, and returns false to end the visit. */
    bool (*visit)(const struct visitor *self, void *pointer, size_t size);
    shard_copier *copy;
    void *stream;
} visitor;

static void *pointer_at(const void *place)
{
    void *pointer;
    memcpy(&pointer, place, sizeof pointer);
    return pointer;
}

static void set_pointer(void *place, void *pointer)
{
    memcpy(place, &pointer, sizeof pointer);
}

static bool visit_buffer(const visitor *each, buffer *bytes)
{
    bytes->capacity = bytes->size;
    return each->visit(each, &bytes->data, bytes->size);
}

static bool visit_arrays(shard *self, const visitor *each)
{
    topology *graph = &self->graph;
    size_t vertices = graph->vertices, edges = graph->edges;
    return visit_buffer(each, &self->new_edges) && visit_buffer(each, &self->new_weights) &&
           each->visit(each, &graph->offsets, (vertices + 1) * sizeof(uint32_t)) &&
           each->visit(each, &graph->targets, edges * sizeof(uint32_t)) &&
           each->visit(each, &graph->weights, edges * sizeof(double)) &&
           each->visit(each, &graph->sections, (self->shards + 1) * sizeof(section)) &&
           visit_buffer(each, &graph->runs) &&
           each->visit(each, &graph->sources, edges * index_size(graph->largest_shard)) &&
           each->visit(each, &self->ids, vertices * sizeof(uint64_t)) &&
           each->visit(each, &self->state.values, vertices * sizeof(double)) &&
           each->visit(each, &self->state.changes, vertices * sizeof(double)) &&
           each->visit(each, &self->state.stirred, block_count(graph->vertices));
}

static bool visit_peers(shard *self, const visitor *each)
{
    for (uint32_t i = 0; self->peers && i < self->shards; i++) {
        peer *other = &self->peers[i];
        if (!visit_buffer(each, &other->slots) || !visit_buffer(each, &other->held.dense) ||
            !visit_buffer(each, &other->held.changes) || !visit_buffer(each, &other->held.indices))
            return false;
    }
    return true;
}

static bool release(const visitor *self, void *place, size_t size)
{
    (void)self;
    (void)size;
    free(pointer_at(place));
    set_pointer(place, NULL);
    return true;
}

void shard_clear(shard *self)
{
    const visitor each = {.visit = release};
    visit_arrays(self, &each);
    visit_peers(self, &each);
    free(self->peers);
    self->peers = NULL;
}

static bool save_array(const visitor *self, void *place, size_t size)
{
    void *data = pointer_at(place);
    bool present = data;
    return self->copy(self->stream, &present, sizeof present) &&
           (!present || self->copy(self->stream, data, size));
}

bool shard_save(shard *self, shard_copier *write, void *stream)
{
    const visitor each = {save_array, write, stream};
    return write(stream, self, sizeof *self) && visit_arrays(self, &each) &&
           save_array(&each, &self->peers, self->shards * sizeof(peer)) && visit_peers(self, &each);
}

static bool forget(const visitor *self, void *place, size_t size)
{
    (void)self;
    (void)size;
    set_pointer(place, NULL);
    return true;
}

static bool load_array(const visitor *self, void *place, size_t size)
{
    bool present;
    if (!self->copy(self->stream, &present, sizeof present))
        return false;
    void *data = present ? allocate(size, 1) : NULL;
    if (present && (!data || !self->copy(self->stream, data, size))) {
        free(data);
        return false;
    }
    set_pointer(place, data);
    return true;
}

/* Pointers arrive as they were in another process, and are forgotten before anything can fail. */
bool shard_load(shard *self, const kernel *kernel, const parameters *given, shard_copier *read,
                void *stream)
{
    const visitor stale = {.visit = forget}, each = {load_array, read, stream};
    bool loaded = read(stream, self, sizeof *self);
    self->kernel = kernel;
    self->given = given;
    self->sweeper = NULL;
    self->peers = NULL;
    visit_arrays(self, &stale);
    return loaded && visit_arrays(self, &each) &&
           load_array(&each, &self->peers, self->shards * sizeof(peer)) &&
           visit_peers(self, &stale) && visit_peers(self, &each);
}
