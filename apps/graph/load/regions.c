#include "regions.h"

#include "../memory.h"
#include "../shard/message.h"

#include <stdlib.h>

/* In place of an address: never reached, or reached by a region that was full by then. */
#define UNSEEN UINT32_MAX
#define LEFT_OVER (UINT32_MAX - 1)

enum { LOOK_AHEAD = 16 };

typedef struct growth {
    uint32_t *offsets, *neighbours; /* of each vertex, in both directions */
    uint32_t *addresses;
    uint32_t *queue;
    uint32_t *seeds; /* a stack of vertices that were left over, each of which is there once */
    uint32_t seed_count, first_unseen;
} growth;

static void list_neighbours(const growth *graph, const uint32_t *ends, size_t count,
                            uint32_t vertices)
{
    uint32_t *next = graph->offsets + 1;
    for (size_t i = 0; i < count; i++)
        next[ends[i]]++;
    counts_to_starts(next, vertices);
    for (size_t i = 0; i < count; i++) {
        if (i + LOOK_AHEAD < count)
            __builtin_prefetch(&graph->neighbours[next[ends[i + LOOK_AHEAD]]], 1);
        graph->neighbours[next[ends[i]]++] = ends[i ^ 1];
    }
}

/* Starting beside an earlier region leaves no scattered gaps between them. */
static uint32_t next_seed(growth *self)
{
    while (self->seed_count > 0) {
        uint32_t seed = self->seeds[--self->seed_count];
        if (self->addresses[seed] == LEFT_OVER)
            return seed;
    }
    while (self->addresses[self->first_unseen] < LEFT_OVER)
        self->first_unseen++;
    return self->first_unseen;
}

static void grow(growth *self, uint32_t shard, uint32_t size, unsigned bits)
{
    uint32_t *addresses = self->addresses, *queue = self->queue, queued = 0;
    for (uint32_t index = 0; index < size; index++) {
        if (index == queued) {
            queue[queued] = next_seed(self);
            addresses[queue[queued++]] = index << bits | shard;
        }
        if (index + LOOK_AHEAD < queued) {
            __builtin_prefetch(&self->offsets[queue[index + LOOK_AHEAD]]);
            __builtin_prefetch(&self->neighbours[self->offsets[queue[index + LOOK_AHEAD / 2]]]);
        }
        const uint32_t *bounds = &self->offsets[queue[index]];
        for (uint32_t at = bounds[0], end = bounds[1]; at < end; at++) {
            uint32_t vertex = self->neighbours[at];
            if (addresses[vertex] >= LEFT_OVER && queued < size) {
                addresses[vertex] = queued << bits | shard;
                queue[queued++] = vertex;
            } else if (addresses[vertex] == UNSEEN) {
                addresses[vertex] = LEFT_OVER;
                self->seeds[self->seed_count++] = vertex;
            }
        }
    }
}

uint32_t *region_addresses(const uint32_t *ends, size_t edges, uint32_t vertices, uint32_t shards)
{
    growth self = {.offsets = allocate_zeroed((size_t)vertices + 1, sizeof(uint32_t)),
                   .neighbours = allocate(2 * edges, sizeof(uint32_t)),
                   .addresses = allocate(vertices, sizeof(uint32_t)),
                   .queue = allocate(vertices / shards + 1, sizeof(uint32_t)),
                   .seeds = allocate(vertices, sizeof(uint32_t))};
    bool enough = self.offsets && self.neighbours && self.addresses && self.queue && self.seeds;
    if (enough) {
        list_neighbours(&self, ends, 2 * edges, vertices);
        memset(self.addresses, 0xff, vertices * sizeof(uint32_t));
        for (uint32_t shard = 0; shard < shards; shard++)
            grow(&self, shard, vertices / shards + (shard < vertices % shards), shard_bits(shards));
    }
    free(self.offsets);
    free(self.neighbours);
    free(self.queue);
    free(self.seeds);
    if (enough)
        return self.addresses;
    free(self.addresses);
    return NULL;
}
