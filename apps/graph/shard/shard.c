#include "shard.h"

#include "../clock.h"
#include "sweep.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { FIRST_CHECKPOINT = 4 };

bool shard_create(shard *self, const kernel *kernel, const parameters *given, uint32_t index,
                  uint32_t shards)
{
    *self = (shard){.kernel = kernel, .given = given, .self = index, .shards = shards};
    self->peers = allocate_zeroed(shards, sizeof *self->peers);
    return self->peers;
}

static bool send_copy(post *out, uint32_t to, message header, const void *body, size_t size)
{
    message *copy = out->draft(out, header, size);
    if (copy && size)
        memcpy(message_body(copy), body, size);
    return copy && out->send(out, to);
}

static bool tell_everyone(const shard *self, message_kind kind, const void *body, size_t size,
                          post *out)
{
    for (uint32_t to = 0; to < self->shards; to++)
        if (!send_copy(out, to, (message){.kind = kind, .from = self->self}, body, size))
            return false;
    return true;
}

/* ---- Loading. */

static bool add_edges(shard *self, const message *received, size_t size)
{
    if (self->new_edges.size / sizeof(edge) + received->count > UINT32_MAX) {
        snprintf(self->verdict.failure, sizeof self->verdict.failure,
                 "a shard has more than the limit of %u edges; raise --shards", UINT32_MAX);
        return false;
    }
    const char *body = message_body(received);
    size_t edge_bytes = received->count * sizeof(edge);
    return buffer_append(&self->new_edges, body, edge_bytes) &&
           buffer_append(&self->new_weights, body + edge_bytes,
                         size - sizeof *received - edge_bytes);
}

static bool start_vertices(shard *self, const uint64_t *ids)
{
    uint32_t count = self->graph.vertices;
    table *state = &self->state;
    self->ids = allocate(count, sizeof *self->ids);
    state->values = allocate(count, sizeof *state->values);
    state->changes = allocate(count, sizeof *state->changes);
    state->stirred = allocate(block_count(count), 1);
    if (!self->ids || !state->values || !state->changes || !state->stirred)
        return false;
    memcpy(self->ids, ids, count * sizeof *ids);
    memset(state->stirred, 1, block_count(count));
    for (uint32_t index = 0; index < count; index++) {
        vertex one = {.is_source = self->given->has_source && ids[index] == self->given->source,
                      .degree = topology_degree(&self->graph, index),
                      .address = index << shard_bits(self->shards) | self->self};
        state->values[index] = self->kernel->rules->nothing;
        state->changes[index] = self->kernel->rules->start(self->given, one);
        self->loan += state->changes[index];
    }
    return true;
}

/* Weights would be needed in both orders, which is not worth the memory. */
static bool announce_slots(shard *self, const uint32_t *sizes, post *out)
{
    if (self->kernel->rules->cross)
        return true;
    buffer slots = {0};
    size_t size = index_size(self->graph.largest_shard);
    bool sent = topology_transpose(&self->graph, sizes, &slots);
    for (uint32_t to = 0; sent && to < self->shards; to++) {
        const section *own = &self->graph.sections[to];
        message header = {MESSAGE_SLOTS, self->self, .count = own[1].first_slot - own->first_slot};
        sent = send_copy(out, to, header, (char *)slots.data + own->first_slot * size,
                         header.count * size);
    }
    buffer_clear(&slots);
    return sent;
}

static bool halt(shard *self, post *out)
{
    self->phase = SHARD_HALTED;
    return tell_everyone(self, MESSAGE_HALT, NULL, 0, out);
}

/* The run opens with a census, so nobody sweeps until all are built. */
static bool build(shard *self, const message *received, post *out)
{
    const uint64_t *ids = message_body(received);
    const uint32_t *sizes = (const uint32_t *)(ids + received->count);
    self->graph = (topology){.shards = self->shards, .vertices = received->count};
    for (uint32_t i = 0; i < self->shards; i++) {
        self->all_vertices += sizes[i];
        if (sizes[i] > self->graph.largest_shard)
            self->graph.largest_shard = sizes[i];
    }
    return topology_build(&self->graph, &self->new_edges, &self->new_weights) &&
           start_vertices(self, ids) && announce_slots(self, sizes, out) && halt(self, out);
}

/* ---- The census. */

static bool report(shard *self, post *out)
{
    census own = {.edges = self->graph.edges, .rounds = self->effort.rounds};
    self->kernel->loops->count(&self->graph, &self->state, &own);
    self->phase = SHARD_REPORTED;
    self->halts = 0;
    return tell_everyone(self, MESSAGE_CENSUS, &own, sizeof own, out);
}

static census add_reports(const shard *self)
{
    census all = {.rounds = UINT64_MAX};
    for (uint32_t i = 0; i < self->shards; i++) {
        const census *part = &self->peers[i].report;
        all.change += part->change;
        all.total += part->total;
        all.reached += part->reached;
        all.edges += part->edges;
        all.most_degree = part->most_degree > all.most_degree ? part->most_degree : all.most_degree;
        all.rounds = part->rounds < all.rounds ? part->rounds : all.rounds;
    }
    return all;
}

static uint64_t next_checkpoint(const shard *self)
{
    uint64_t last = self->seen.before.rounds;
    return !self->kernel->checkpoints ? UINT64_MAX : last ? 2 * last : FIRST_CHECKPOINT;
}

static bool decide(shard *self)
{
    history *seen = &self->seen;
    seen->now = add_reports(self);
    if (self->effort.censuses++ == 0) {
        seen->before = seen->earlier = seen->now;
        self->started = seconds_now();
    }
    if (self->kernel->judge)
        self->verdict = self->kernel->judge(self->given, seen);
    if (seen->now.rounds >= next_checkpoint(self)) {
        seen->earlier = seen->before;
        seen->before = seen->now;
    }
    for (uint32_t i = 0; i < self->shards; i++)
        self->peers[i].change = self->peers[i].previous_change = self->peers[i].report.change;
    self->reports = 0;
    self->swept_since_census = false;
    self->phase = seen->now.change <= self->verdict.allowance ? SHARD_DONE : SHARD_SWEEPING;
    self->effort.shards = self->shards;
    self->effort.vertices = self->graph.vertices;
    self->effort.edges = self->graph.edges;
    self->effort.change = seen->now.change;
    self->effort.seconds = seconds_now() - self->started;
    return !self->verdict.failure[0];
}

/* ---- Sweeping. */

/* Only a guess, on which nothing but time depends: the last round's change, shrunk once more. */
static bool census_is_due(const shard *self)
{
    double latest = 0, previous = 0;
    for (uint32_t i = 0; i < self->shards; i++) {
        latest += self->peers[i].change;
        previous += self->peers[i].previous_change;
    }
    double expected = latest < previous ? latest * (latest / previous) : latest;
    bool checkpoint = self->effort.rounds > next_checkpoint(self);
    return self->swept_since_census && (expected <= self->verdict.allowance || checkpoint);
}

static bool may_sweep(const shard *self)
{
    return self->phase == SHARD_SWEEPING &&
           self->batches + self->window >= self->effort.rounds * self->shards + self->self;
}

static bool take_turn(shard *self, post *out)
{
    self->turn_sent = false;
    if (!may_sweep(self))
        return true;
    if (census_is_due(self))
        return halt(self, out);
    self->swept_since_census = true;
    return shard_sweep(self, out);
}

static void take_batch(shard *self, const message *batch)
{
    peer *sender = &self->peers[batch->from];
    sender->previous_change = sender->change;
    sender->change = batch->change;
    self->batches++;
    shard_absorb(self, batch);
}

/* ---- Messages. */

static bool take(shard *self, const message *received, size_t size, post *out)
{
    peer *sender = &self->peers[received->from];
    switch (received->kind) {
    case MESSAGE_EDGES:
        return add_edges(self, received, size);
    case MESSAGE_VERTICES:
        return build(self, received, out);
    case MESSAGE_SLOTS:
        return buffer_append(&sender->slots, message_body(received), size - sizeof *received);
    case MESSAGE_DENSE:
    case MESSAGE_SPARSE:
        take_batch(self, received);
        return true;
    case MESSAGE_HALT:
        self->halts++;
        return true;
    case MESSAGE_CENSUS:
        sender->report = *(const census *)message_body(received);
        self->reports++;
        return true;
    case MESSAGE_TURN:
        return take_turn(self, out);
    }
    return false;
}

/* Takes each step that the counts now allow. A halt may belong to the census after the one that
 * this shard is still in; it is counted, and acted on once that one is decided. */
static bool advance(shard *self, post *out)
{
    if (self->phase == SHARD_REPORTED && self->reports == self->shards && !decide(self))
        return false;
    if (self->phase == SHARD_SWEEPING && self->halts > 0)
        return halt(self, out);
    if (self->phase == SHARD_HALTED && self->halts == self->shards)
        return report(self, out);
    if (self->turn_sent || !may_sweep(self))
        return true;
    self->turn_sent = true;
    return send_copy(out, self->self, (message){.kind = MESSAGE_TURN, .from = self->self}, NULL, 0);
}

bool shard_receive(shard *self, const message *received, size_t size, post *out)
{
    return take(self, received, size, out) && advance(self, out);
}
