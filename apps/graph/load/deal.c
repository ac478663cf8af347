#include "deal.h"

#include "multilevel.h"
#include "regions.h"

#include <stdlib.h>
#include <string.h>

enum {
    EDGES_AT_ONCE = 1 << 15,
    /* Roads and meshes have at most about this many edges for each vertex, and few hubs: fewer than
     * one edge in HUB_RARITY is at a vertex that already has HUB_DEGREE in that direction. */
    SPARSE_DEGREE = 8,
    HUB_DEGREE = 16,
    HUB_RARITY = 32,
    FAIR_SAMPLE = 1 << 17, /* edges; before so many, one hub would decide */
    /* Up to so many edges, needless regions cost about 0.05 s. A path of 100,000 vertices that
     * hangs from a hub costs 2 s without them. */
    SMALL_GRAPH = 1 << 20
};

/* Hashing is the paper's: the vertex's number, modulo the shards. */
static inline uint32_t address_of(const dealer *self, uint32_t number)
{
    if (self->addresses)
        return self->addresses[number];
    return number / self->shards << shard_bits(self->shards) | number % self->shards;
}

/* Edges, grouped by the shard of their source. */
typedef struct hands {
    edge *edges;
    double *weights;
    uint32_t ends[MOST_SHARDS];
} hands;

static void group_edges(const dealer *self, const uint32_t *ends, const double *weights,
                        size_t count, hands *dealt)
{
    unsigned bits = shard_bits(self->shards);
    uint32_t mask = (1U << bits) - 1, *next = dealt->ends;
    size_t step = self->undirected ? 1 : 2;
    for (size_t i = 0; i < 2 * count; i += step)
        next[ends[i] & mask]++;
    counts_to_starts(next, self->shards);
    for (size_t i = 0; i < 2 * count; i += step) {
        uint32_t position = next[ends[i] & mask]++;
        dealt->edges[position] = (edge){ends[i] >> bits, ends[i ^ 1]};
        if (weights)
            dealt->weights[position] = weights[i / 2];
    }
}

static bool send_hand(const hands *dealt, uint32_t to, post *out)
{
    uint32_t first = to ? dealt->ends[to - 1] : 0, count = dealt->ends[to] - first;
    if (count == 0)
        return true;
    size_t each = sizeof(edge) + (dealt->weights ? sizeof(double) : 0);
    message *hand = out->draft(out, (message){MESSAGE_EDGES, .count = count}, count * each);
    if (!hand)
        return false;
    void *weights = mempcpy(message_body(hand), dealt->edges + first, count * sizeof(edge));
    if (dealt->weights)
        memcpy(weights, dealt->weights + first, count * sizeof(double));
    return out->send(out, to);
}

/* Turns the numbers in `ends` into addresses on the way. */
static bool send_edges(const dealer *self, uint32_t *ends, const double *weights, size_t count,
                       post *out)
{
    const dealer fixed = *self;
    size_t room = self->undirected ? 2 * count : count;
    hands dealt = {.edges = allocate(room, sizeof(edge)),
                   .weights = weights ? allocate(room, sizeof(double)) : NULL};
    bool sent = dealt.edges && (dealt.weights || !weights);
    /* With a power of two of hashed shards, a number is its own address. */
    if (self->addresses || self->shards & (self->shards - 1))
        for (size_t i = 0; i < 2 * count; i++)
            ends[i] = address_of(&fixed, ends[i]);
    if (sent)
        group_edges(self, ends, weights, count, &dealt);
    for (uint32_t to = 0; sent && to < self->shards; to++)
        sent = send_hand(&dealt, to, out);
    free(dealt.edges);
    free(dealt.weights);
    return sent;
}

bool deal_vertices(dealer *self, const uint64_t *ids, size_t count)
{
    uint32_t *numbers = allocate(count, sizeof *numbers);
    bool added = numbers && numbering_add(&self->vertices, ids, count, numbers);
    free(numbers);
    return added;
}

/* ---- Edges that are held until the partition is known. */

static size_t held_edges(const dealer *self)
{
    return self->ends.size / (2 * sizeof(uint32_t));
}

/* The last go first, so that the memory can be given back as the shards take it up. */
static bool send_held(dealer *self, post *out)
{
    bool sent = true;
    for (size_t left = held_edges(self); sent && left > 0;) {
        size_t count = left < EDGES_AT_ONCE ? left : EDGES_AT_ONCE;
        left -= count;
        const double *weights = self->weights.size ? (double *)self->weights.data + left : NULL;
        sent = send_edges(self, (uint32_t *)self->ends.data + 2 * left, weights, count, out);
        buffer_shrink(&self->ends, left * 2 * sizeof(uint32_t));
        buffer_shrink(&self->weights, weights ? left * sizeof *weights : 0);
    }
    return sent;
}

static bool count_degrees(dealer *self, const uint32_t *ends, size_t count)
{
    size_t more = 2 * (size_t)self->vertices.count - self->degrees.size, hub_ends = 0;
    if (!buffer_reserve(&self->degrees, more))
        return false;
    uint8_t *degrees = self->degrees.data;
    memset(degrees + self->degrees.size, 0, more);
    self->degrees.size += more;
    for (size_t i = 0; i < 2 * count; i++) {
        uint8_t *degree = &degrees[2 * (size_t)ends[i] + i % 2];
        hub_ends += *degree == HUB_DEGREE;
        *degree += *degree < HUB_DEGREE;
    }
    self->hub_ends += hub_ends;
    return true;
}

/* Graphs that are not like meshes mostly have short paths and no good cut. */
static bool deserves_regions(const dealer *self)
{
    size_t edges = held_edges(self);
    if (self->searches && edges <= SMALL_GRAPH)
        return true;
    return edges <= (size_t)SPARSE_DEGREE * self->vertices.count &&
           self->hub_ends <= edges / HUB_RARITY && edges <= UINT32_MAX / 2;
}

static bool stays_whole(const dealer *self)
{
    return self->method == PARTITION_AUTO && !self->streams && self->whole.vertices &&
           self->vertices.count <= self->whole.vertices &&
           held_edges(self) << self->undirected <= self->whole.edges;
}

static bool hold_edges(dealer *self, const uint32_t *ends, const double *weights, size_t count,
                       post *out)
{
    if (!buffer_append(&self->ends, ends, 2 * count * sizeof *ends) ||
        !buffer_append(&self->weights, weights, weights ? count * sizeof *weights : 0))
        return false;
    if (self->method == PARTITION_MULTILEVEL)
        return true;
    if (!count_degrees(self, ends, count))
        return false;
    if (held_edges(self) < FAIR_SAMPLE || deserves_regions(self) || stays_whole(self))
        return true;
    self->streams = true;
    buffer_clear(&self->degrees);
    return send_held(self, out);
}

bool deal_edges(dealer *self, const uint64_t *ends, const double *weights, size_t count, post *out)
{
    uint32_t *numbers = allocate(2 * count, sizeof *numbers);
    bool streams = self->streams || self->method == PARTITION_HASH;
    bool dealt = numbers && numbering_add(&self->vertices, ends, 2 * count, numbers) &&
                 (streams ? send_edges(self, numbers, weights, count, out)
                          : hold_edges(self, numbers, weights, count, out));
    free(numbers);
    return dealt;
}

/* Sets the addresses, unless they are to be hashed. */
static bool cut(dealer *self, weir_error *error)
{
    size_t edges = held_edges(self);
    uint32_t vertices = self->vertices.count;
    buffer_clear(&self->degrees);
    if (edges == 0 || (self->method == PARTITION_AUTO && !deserves_regions(self)))
        return true;
    self->addresses = self->method == PARTITION_AUTO
                          ? region_addresses(self->ends.data, edges, vertices, self->shards)
                          : multilevel_addresses(self->ends.data, edges, vertices, self->shards,
                                                 self->undirected, error);
    return self->addresses;
}

/* ---- The end of the file. */

/* `ids` is by number, and `grouped` has room for as many. */
static bool send_vertices(const dealer *self, const uint64_t *ids, uint64_t *grouped, post *out)
{
    unsigned bits = shard_bits(self->shards);
    uint32_t mask = (1U << bits) - 1, sizes[MOST_SHARDS] = {0}, starts[MOST_SHARDS];
    for (uint32_t number = 0; number < self->vertices.count; number++)
        sizes[address_of(self, number) & mask]++;
    memcpy(starts, sizes, sizeof starts);
    counts_to_starts(starts, self->shards);
    for (uint32_t number = 0; number < self->vertices.count; number++) {
        uint32_t address = address_of(self, number);
        grouped[starts[address & mask] + (address >> bits)] = ids[number];
    }
    for (uint32_t to = 0; to < self->shards; to++) {
        size_t id_bytes = sizes[to] * sizeof *ids, size_bytes = self->shards * sizeof *sizes;
        message header = {MESSAGE_VERTICES, .count = sizes[to]};
        message *list = out->draft(out, header, id_bytes + size_bytes);
        if (!list)
            return false;
        memcpy(mempcpy(message_body(list), grouped + starts[to], id_bytes), sizes, size_bytes);
        if (!out->send(out, to))
            return false;
    }
    return true;
}

bool deal_finish(dealer *self, post *out, weir_error *error)
{
    uint32_t count = self->vertices.count;
    uint64_t *ids = numbering_ids(&self->vertices);
    /* The table is the largest thing here, and only its count is needed from now on. */
    numbering_clear(&self->vertices);
    self->vertices.count = count;
    bool whole = stays_whole(self);
    if (whole)
        self->shards = out->shards = 1;
    bool dealt = (whole || cut(self, error)) && send_held(self, out);
    uint64_t *grouped = allocate(count, sizeof *grouped);
    bool sent = dealt && ids && grouped && send_vertices(self, ids, grouped, out);
    free(ids);
    free(grouped);
    return sent;
}

/* The addresses last only as long as deal_finish. */
void dealer_archive(dealer *self, archive *file)
{
    self->shards = archive_at_most(file, self->shards, MOST_SHARDS);
    ARCHIVE(file, self->streams);
    ARCHIVE(file, self->hub_ends);
    numbering_archive(&self->vertices, file);
    archive_buffer(file, &self->ends);
    archive_buffer(file, &self->weights);
    archive_buffer(file, &self->degrees);
}

void dealer_clear(dealer *self)
{
    numbering_clear(&self->vertices);
    buffer_clear(&self->ends);
    buffer_clear(&self->weights);
    buffer_clear(&self->degrees);
    free(self->addresses);
    self->addresses = NULL;
}
