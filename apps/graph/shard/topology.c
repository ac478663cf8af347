#include "topology.h"

#include <stdlib.h>
#include <string.h>

/* Leaves the end of each vertex's edges in offsets[vertex + 1]. */
static void sort_by_source(topology *graph, const edge *edges, const double *weights, size_t count)
{
    uint32_t *next = graph->offsets + 1;
    for (size_t i = 0; i < count; i++)
        next[edges[i].source]++;
    counts_to_starts(next, graph->vertices);
    for (size_t i = 0; i < count; i++) {
        uint32_t position = next[edges[i].source]++;
        graph->targets[position] = edges[i].target;
        if (weights)
            graph->weights[position] = weights[i];
    }
}

static void keep_lighter(topology *graph, uint32_t from, uint32_t to, bool repeated)
{
    if (!repeated || graph->weights[from] < graph->weights[to])
        graph->weights[to] = graph->weights[from];
}

/* `seen` has a bit for each address, and `places` a position for each if there are weights. */
static void drop_repeats(topology *graph, uint64_t *seen, uint32_t *places)
{
    uint32_t *targets = graph->targets, kept = 0, position = 0;
    for (uint32_t index = 0; index < graph->vertices; index++) {
        uint32_t first = kept;
        for (uint32_t end = graph->offsets[index + 1]; position < end; position++) {
            uint32_t target = targets[position];
            bool repeated = seen[target / 64] >> target % 64 & 1;
            seen[target / 64] |= (uint64_t)1 << target % 64;
            if (places) {
                places[target] = repeated ? places[target] : kept;
                keep_lighter(graph, position, places[target], repeated);
            }
            targets[kept] = target;
            kept += !repeated;
        }
        for (uint32_t i = first; i < kept; i++)
            seen[targets[i] / 64] = 0;
        graph->offsets[index + 1] = kept;
        if (kept - first > graph->most_degree)
            graph->most_degree = kept - first;
    }
    graph->edges = kept;
}

bool topology_build(topology *graph, buffer *edges, buffer *weights)
{
    size_t count = edges->size / sizeof(edge);
    bool weighted = weights->size > 0;
    graph->offsets = allocate_zeroed((size_t)graph->vertices + 1, sizeof *graph->offsets);
    graph->targets = allocate(count, sizeof *graph->targets);
    graph->weights = weighted ? allocate(count, sizeof *graph->weights) : NULL;
    if (!graph->offsets || !graph->targets || (weighted && !graph->weights))
        return false;
    sort_by_source(graph, edges->data, weighted ? weights->data : NULL, count);
    buffer_clear(edges);
    buffer_clear(weights);

    size_t addresses = (size_t)graph->largest_shard << shard_bits(graph->shards);
    uint64_t *seen = allocate_zeroed(addresses / 64 + 1, sizeof *seen);
    uint32_t *places = weighted ? allocate(addresses, sizeof *places) : NULL;
    bool enough = seen && (places || !weighted);
    if (enough)
        drop_repeats(graph, seen, places);
    free(seen);
    free(places);
    return enough;
}

uint32_t topology_edges_to(const topology *graph, uint32_t peer)
{
    uint32_t mask = (1U << shard_bits(graph->shards)) - 1, count = 0;
    for (uint32_t i = 0; i < graph->edges; i++)
        count += (graph->targets[i] & mask) == peer;
    return count;
}

/* Groups the edges by their target's shard, in which the target becomes an index. */
static void group_by_peer(topology *graph, edge *grouped)
{
    unsigned bits = shard_bits(graph->shards);
    uint32_t mask = (1U << bits) - 1, next[MOST_SHARDS + 1] = {0};
    const uint32_t *targets = graph->targets;
    for (uint32_t i = 0, edges = graph->edges; i < edges; i++)
        next[targets[i] & mask]++;
    counts_to_starts(next, graph->shards + 1);
    for (uint32_t peer = 0; peer <= graph->shards; peer++)
        graph->sections[peer].first_source = next[peer];
    for (uint32_t index = 0, i = 0; index < graph->vertices; index++) {
        for (uint32_t end = graph->offsets[index + 1]; i < end; i++) {
            grouped[next[targets[i] & mask]++] = (edge){index, targets[i] >> bits};
        }
    }
}

/* The edges to one peer, while they are sorted. */
typedef struct bundle {
    const edge *edges;
    uint32_t count, peer_size;
    size_t index_size;
    uint32_t *lengths; /* for each of the peer's vertices; later, where its list goes on */
    uint32_t *used;    /* those with a list */
    uint32_t used_count, longest;
} bundle;

static void measure_lists(bundle *part)
{
    uint32_t *lengths = part->lengths, used = 0, longest = 0;
    memset(lengths, 0, part->peer_size * sizeof *lengths);
    for (uint32_t i = 0, count = part->count; i < count; i++)
        lengths[part->edges[i].target]++;
    for (uint32_t index = 0, size = part->peer_size; index < size; index++) {
        part->used[used] = index;
        used += lengths[index] > 0;
        longest = lengths[index] > longest ? lengths[index] : longest;
    }
    part->used_count = used;
    part->longest = longest;
}

/* Appends the bundle's runs and slots. `slots` has room for them. */
static bool order_slots(const bundle part, buffer *runs, buffer *slots)
{
    uint32_t *next = allocate_zeroed((size_t)part.longest + 1, sizeof *next);
    bool enough = next;
    for (uint32_t i = 0; enough && i < part.used_count; i++)
        next[part.lengths[part.used[i]]]++;
    for (uint32_t length = 1; enough && length <= part.longest; length++)
        if (next[length])
            enough = buffer_append(runs, &(slot_run){length, next[length]}, sizeof(slot_run));
    if (enough) {
        void *order = (char *)slots->data + slots->size;
        slots->size += part.used_count * part.index_size;
        counts_to_starts(next, (size_t)part.longest + 1);
        for (uint32_t i = 0; i < part.used_count; i++)
            set_index(order, part.index_size, next[part.lengths[part.used[i]]]++, part.used[i]);
        for (uint32_t i = 0, position = 0; i < part.used_count; i++) {
            uint32_t *list = &part.lengths[index_at(order, part.index_size, i)], length = *list;
            *list = position;
            position += length;
        }
    }
    free(next);
    return enough;
}

static void order_sources(const bundle part, void *sources)
{
    for (const edge *each = part.edges; each < part.edges + part.count; each++)
        set_index(sources, part.index_size, part.lengths[each->target]++, each->source);
}

bool topology_transpose(topology *graph, const uint32_t *sizes, buffer *slots)
{
    bundle part = {.index_size = index_size(graph->largest_shard),
                   .lengths = allocate(graph->largest_shard, sizeof *part.lengths),
                   .used = allocate(graph->largest_shard, sizeof *part.used)};
    graph->sections = allocate_zeroed(graph->shards + 1, sizeof *graph->sections);
    graph->sources = allocate(graph->edges, part.index_size);
    edge *grouped = allocate(graph->edges, sizeof *grouped);
    bool enough = graph->sections && graph->sources && grouped && part.lengths && part.used &&
                  buffer_reserve(slots, graph->edges * part.index_size);
    if (enough)
        group_by_peer(graph, grouped);
    for (uint32_t peer = 0; enough && peer < graph->shards; peer++) {
        section *own = &graph->sections[peer], *next = own + 1;
        part.edges = grouped + own->first_source;
        part.count = next->first_source - own->first_source;
        part.peer_size = part.count ? sizes[peer] : 0;
        measure_lists(&part);
        enough = order_slots(part, &graph->runs, slots);
        if (enough)
            order_sources(part, (char *)graph->sources + own->first_source * part.index_size);
        next->first_run = (uint32_t)(graph->runs.size / sizeof(slot_run));
        next->first_slot = (uint32_t)(slots->size / part.index_size);
    }
    free(grouped);
    free(part.lengths);
    free(part.used);
    return enough;
}
