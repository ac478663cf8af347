#include "sweep.h"

#include <math.h>
#include <stdlib.h>

enum {
    SAMPLE_SIZE = 128,
    /* Following an edge from its source costs about this many times as much as gathering it. */
    SCATTER_COST = 8
};

typedef struct sampled {
    double priority, size;
} sampled;

static int most_urgent_first(const void *a, const void *b)
{
    double first = ((const sampled *)a)->priority, second = ((const sampled *)b)->priority;
    return (first < second) - (first > second);
}

/* The priority above which a sample of the pending vertices has the wanted share of its change. */
static double sample_threshold(const shard *self, const sweep *work)
{
    if (self->given->share >= 1 || work->count < 2)
        return -INFINITY;
    const rules *rule = self->kernel->rules;
    sampled sample[SAMPLE_SIZE];
    uint32_t count = work->count < SAMPLE_SIZE ? work->count : SAMPLE_SIZE;
    uint32_t stride = work->count / count, shift = (uint32_t)(self->effort.rounds % stride);
    double total = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t index = work->chosen[(uint64_t)i * work->count / count + shift];
        double change = self->state.changes[index];
        sample[i] =
            (sampled){rule->priority(change), rule->size(self->state.values[index], change)};
        total += sample[i].size;
    }
    qsort(sample, count, sizeof *sample, most_urgent_first);
    uint32_t last = 0;
    for (double taken = sample[0].size; last + 1 < count && taken < self->given->share * total;)
        taken += sample[++last].size;
    return sample[last].priority;
}

/* Vertices that were not updated send nothing. */
static void silence_the_rest(const shard *self, sweep *work)
{
    double nothing = self->kernel->rules->nothing;
    for (uint32_t i = 0, index = 0; i <= work->count; i++, index++)
        for (uint32_t next = i < work->count ? work->chosen[i] : self->graph.vertices;
             index < next;)
            work->messages[index++] = nothing;
}

/* Shards take their peers in different orders, so that none is everybody's first. */
static uint32_t nth_peer(const shard *self, uint32_t n)
{
    return (self->self + 1 + n) % self->shards;
}

static bool send_dense(shard *self, sweep *work, message header, post *out)
{
    silence_the_rest(self, work);
    header.kind = MESSAGE_DENSE;
    for (uint32_t n = 0; n < self->shards; n++) {
        uint32_t to = nth_peer(self, n);
        header.count =
            self->graph.sections[to + 1].first_slot - self->graph.sections[to].first_slot;
        message *batch = out->draft(out, header, header.count * sizeof(double));
        if (!batch)
            return false;
        self->kernel->loops->gather(&self->graph, to, work->messages, message_body(batch));
        if (!out->send(out, to))
            return false;
    }
    return true;
}

/* Divides `room` among the parcels, by how many changes each will get. */
static void lay_out_parcels(const sweep *work, parcel room, parcel *parcels)
{
    const topology *graph = work->graph;
    uint32_t mask = (1U << shard_bits(graph->shards)) - 1;
    for (uint32_t i = 0; i < work->count; i++) {
        const uint32_t *bounds = &graph->offsets[work->chosen[i]];
        for (uint32_t at = bounds[0], end = bounds[1]; at < end; at++)
            parcels[graph->targets[at] & mask].count++;
    }
    for (uint32_t to = 0; to < graph->shards; to++) {
        uint32_t count = parcels[to].count;
        parcels[to] = (parcel){room.changes, room.indices, 0};
        room.changes += count;
        room.indices += count;
    }
}

static bool send_parcel(const parcel *changes, uint32_t to, message header, post *out)
{
    header.kind = MESSAGE_SPARSE;
    header.count = changes->count;
    message *batch = out->draft(out, header, header.count * (sizeof(double) + sizeof(uint32_t)));
    if (!batch)
        return false;
    void *indices = mempcpy(message_body(batch), changes->changes, header.count * sizeof(double));
    memcpy(indices, changes->indices, header.count * sizeof(uint32_t));
    return out->send(out, to);
}

static bool send_sparse(shard *self, const sweep *work, message header, post *out)
{
    parcel room = {.changes = allocate(work->edges, sizeof *room.changes),
                   .indices = allocate(work->edges, sizeof *room.indices)};
    parcel *parcels = allocate_zeroed(self->shards, sizeof *parcels);
    uint32_t *places = allocate(work->edges ? self->graph.largest_shard : 0, sizeof *places);
    bool sent = room.changes && room.indices && parcels && places;
    if (sent) {
        lay_out_parcels(work, room, parcels);
        self->kernel->loops->scatter(work, parcels);
    }
    for (uint32_t n = 0; sent && n < self->shards; n++) {
        uint32_t to = nth_peer(self, n);
        self->kernel->loops->merge(&parcels[to], places);
        sent = send_parcel(&parcels[to], to, header, out);
    }
    free(room.changes);
    free(room.indices);
    free(parcels);
    free(places);
    return sent;
}

static bool update_and_send(shard *self, sweep *work, post *out)
{
    const kernel *kernel = self->kernel;
    kernel->loops->find(work);
    kernel->loops->update(work, sample_threshold(self, work));
    message header = {.from = self->self, .change = work->change, .spread = work->spread};
    if (self->effort.rounds++ == 0 && kernel->rules->spread)
        header.spread -= self->loan;
    self->effort.updates += work->count;
    self->effort.messages += work->edges;
    bool dense = self->graph.sections && work->edges > self->graph.edges / SCATTER_COST;
    return dense ? send_dense(self, work, header, out) : send_sparse(self, work, header, out);
}

bool shard_sweep(shard *self, post *out)
{
    sweep work = {.given = self->given,
                  .graph = &self->graph,
                  .state = &self->state,
                  .chosen = allocate(self->graph.vertices, sizeof *work.chosen),
                  .messages = allocate(self->graph.vertices, sizeof *work.messages)};
    bool swept = work.chosen && work.messages && update_and_send(self, &work, out);
    free(work.chosen);
    free(work.messages);
    return swept;
}

void shard_absorb(shard *self, const message *batch)
{
    const loops *loop = self->kernel->loops;
    if (batch->kind == MESSAGE_DENSE) {
        loop->absorb(self->state.changes, batch, self->peers[batch->from].slots.data,
                     index_size(self->graph.largest_shard));
        memset(self->state.stirred, 1, block_count(self->graph.vertices));
    } else {
        const uint32_t *indices = (uint32_t *)((double *)message_body(batch) + batch->count);
        loop->absorb(self->state.changes, batch, indices, sizeof *indices);
        for (uint32_t i = 0; i < batch->count; i++)
            self->state.stirred[indices[i] / BLOCK_SIZE] = 1;
    }
    if (batch->spread != 0)
        self->state.spread += batch->spread / (double)self->all_vertices;
}
