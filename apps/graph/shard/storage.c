/* Saving, loading and freeing a shard. A device holds nothing between turns that must be saved. */
#include "storage.h"

#include <stdlib.h>

void effort_archive(effort *self, archive *file)
{
    ARCHIVE(file, self->shards);
    ARCHIVE(file, self->vertices);
    ARCHIVE(file, self->edges);
    ARCHIVE(file, self->rounds);
    ARCHIVE(file, self->updates);
    ARCHIVE(file, self->messages);
    ARCHIVE(file, self->device_updates);
    ARCHIVE(file, self->remote_bytes);
    ARCHIVE(file, self->seconds);
    ARCHIVE(file, self->change);
}

void census_archive(census *self, archive *file)
{
    ARCHIVE(file, self->active);
    ARCHIVE(file, self->change);
    ARCHIVE(file, self->rounding);
    ARCHIVE(file, self->total);
    ARCHIVE(file, self->reached);
    ARCHIVE(file, self->edges);
    ARCHIVE(file, self->most_degree);
    ARCHIVE(file, self->rounds);
}

static void archive_topology(topology *graph, archive *file)
{
    ARCHIVE(file, graph->shards);
    ARCHIVE(file, graph->vertices);
    ARCHIVE(file, graph->edges);
    ARCHIVE(file, graph->largest_shard);
    ARCHIVE(file, graph->most_degree);
    size_t vertices = graph->vertices, edges = graph->edges;
    graph->offsets = archive_array(file, graph->offsets, vertices + 1, sizeof(uint32_t));
    graph->targets = archive_array(file, graph->targets, edges, sizeof(uint32_t));
    graph->weights = archive_array(file, graph->weights, edges, sizeof(double));
    graph->sections = archive_array(file, graph->sections, graph->shards + 1, sizeof(section));
    archive_buffer(file, &graph->runs);
    graph->sources = archive_array(file, graph->sources, edges, index_size(graph->largest_shard));
}

static void archive_vertices(shard *self, archive *file)
{
    uint32_t count = self->graph.vertices;
    table *state = &self->state;
    self->ids = archive_array(file, self->ids, count, sizeof(uint64_t));
    state->values = archive_array(file, state->values, count, sizeof(double));
    state->changes = archive_array(file, state->changes, count, sizeof(double));
    state->stirred = archive_array(file, state->stirred, block_count(count), 1);
    ARCHIVE(file, state->spread);
    ARCHIVE(file, self->all_vertices);
    ARCHIVE(file, self->loan);
    ARCHIVE(file, self->rounding);
}

static void archive_peer(peer *other, archive *file)
{
    archive_buffer(file, &other->slots);
    ARCHIVE(file, other->awaited);
    ARCHIVE(file, other->owed);
    ARCHIVE(file, other->marked);
    backlog *held = &other->held;
    if (!ARCHIVE(file, held->exists))
        return;
    ARCHIVE(file, held->regular);
    ARCHIVE(file, held->spare);
    ARCHIVE(file, held->merged);
    ARCHIVE(file, held->spread);
    archive_buffer(file, &held->dense);
    archive_buffer(file, &held->changes);
    archive_buffer(file, &held->indices);
}

static void archive_protocol(shard *self, archive *file)
{
    ARCHIVE(file, self->threshold);
    ARCHIVE(file, self->pending);
    ARCHIVE(file, self->asked);
    ARCHIVE(file, self->owes_ready);
    ARCHIVE(file, self->ready_after);
    ARCHIVE(file, self->counted);
    ARCHIVE(file, self->markers);
    census_archive(&self->report, file);
    ARCHIVE(file, self->backlogs);
    if (file->loading)
        archive_has_memory(file, (self->peers = allocate_zeroed(self->shards, sizeof(peer))));
    for (uint32_t i = 0; !file->fault && i < self->shards; i++)
        archive_peer(&self->peers[i], file);
}

void shard_archive(shard *self, archive *file)
{
    self->phase = archive_at_most(file, self->phase, SHARD_DONE);
    if (self->phase == SHARD_DONE)
        return;
    self->shards = archive_at_most(file, self->shards, MOST_SHARDS);
    ARCHIVE(file, self->self);
    archive_expect(file, self->self < self->shards);
    effort_archive(&self->effort, file);
    ARCHIVE(file, self->searches);
    archive_buffer(file, &self->new_edges);
    archive_buffer(file, &self->new_weights);
    archive_topology(&self->graph, file);
    archive_vertices(self, file);
    archive_protocol(self, file);
}

void shard_clear(shard *self)
{
    for (uint32_t i = 0; self->peers && i < self->shards; i++) {
        peer *other = &self->peers[i];
        buffer_clear(&other->slots);
        buffer_clear(&other->held.dense);
        buffer_clear(&other->held.changes);
        buffer_clear(&other->held.indices);
    }
    const topology *graph = &self->graph;
    void *arrays[] = {self->new_edges.data, self->new_weights.data, graph->offsets,
                      graph->targets,       graph->weights,         graph->sections,
                      graph->runs.data,     graph->sources,         self->ids,
                      self->state.values,   self->state.changes,    self->state.stirred,
                      self->peers};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        free(arrays[i]);
    *self = (shard){.phase = self->phase, .effort = self->effort};
}
