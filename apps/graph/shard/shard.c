#include "shard.h"

#include "channel.h"
#include "snapshot.h"
#include "sweep.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

bool shard_create(shard *self, const kernel *kernel, const parameters *given, uint32_t index,
                  uint32_t shards)
{
    *self = (shard){.kernel = kernel, .given = given, .self = index, .shards = shards};
    self->peers = allocate_zeroed(shards, sizeof *self->peers);
    return self->peers;
}

/* ---- Loading. */

static bool add_edges(shard *self, const message *received, size_t size)
{
    if (self->new_edges.size / sizeof(edge) + received->count > UINT32_MAX) {
        snprintf(self->failure, sizeof self->failure,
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
        if (self->kernel->rules->spread)
            self->loan += state->changes[index];
    }
    return true;
}

/* Weights would be needed in both orders, which is not worth the memory. */
static bool announce_slots(shard *self, const uint32_t *sizes, post *out)
{
    if (self->kernel->rules->cross || self->searches)
        return true;
    buffer slots = {0};
    size_t size = index_size(self->graph.largest_shard);
    bool sent = topology_transpose(&self->graph, sizes, &slots);
    for (uint32_t to = 0; sent && to < self->shards; to++) {
        const section *own = &self->graph.sections[to];
        message header = {MESSAGE_SLOTS, self->self, .count = topology_slots(&self->graph, to)};
        sent = post_copy(out, to, header, (char *)slots.data + own->first_slot * size,
                         header.count * size);
    }
    buffer_clear(&slots);
    return sent;
}

static bool should_search(const shard *self)
{
    return may_search(self->kernel, self->given) &&
           topology_edges_to(&self->graph, self->self) > self->graph.edges / 2;
}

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
    if (!topology_build(&self->graph, &self->new_edges, &self->new_weights))
        return false;
    self->searches = should_search(self);
    self->effort =
        (effort){.shards = self->shards, .vertices = received->count, .edges = self->graph.edges};
    self->phase = SHARD_BUILT;
    self->pending = INFINITY;
    self->owes_ready = true;
    return start_vertices(self, ids) && announce_slots(self, sizes, out);
}

/* ---- Running. */

static bool tell(const shard *self, uint32_t to, message_kind kind, post *out)
{
    return post_copy(out, to, (message){kind, .from = self->self}, NULL, 0);
}

/* The turn may come from a rank that the shard has since left. */
static bool take_turn(shard *self, int rank, post *out)
{
    self->asked = false;
    self->spare = channel_is_ahead(self);
    if (!shard_sweep(self, out) || !channel_end_turn(self, out))
        return false;
    self->spare = false;
    bool asks_there_again = shard_has_work(self) && rank == out->rank;
    return asks_there_again || tell(self, TO_SCHEDULER + (uint32_t)rank, MESSAGE_YIELD, out);
}

static void take_orders(shard *self, const orders *next)
{
    self->phase = SHARD_RUNNING;
    self->threshold = next->threshold;
    self->ready_after = self->counted + next->sweeps;
    self->owes_ready = true;
}

static void stop(shard *self, const outcome *whole)
{
    self->phase = SHARD_DONE;
    self->effort.seconds = whole->seconds;
    self->effort.change = whole->change;
}

static bool take(shard *self, const message *received, size_t size, post *out)
{
    switch (received->kind) {
    case MESSAGE_EDGES:
        return add_edges(self, received, size);
    case MESSAGE_VERTICES:
        return build(self, received, out);
    case MESSAGE_SLOTS:
        return buffer_append(&self->peers[received->from].slots, message_body(received),
                             size - sizeof *received);
    case MESSAGE_DENSE:
    case MESSAGE_SPARSE:
        snapshot_note_batch(self, received);
        shard_absorb(self, received);
        return channel_receive(self, received, out);
    case MESSAGE_CREDIT:
        return channel_receive(self, received, out);
    case MESSAGE_TURN:
        return take_turn(self, received->rank, out);
    case MESSAGE_CENSUS:
    case MESSAGE_MARKER:
        return snapshot_mark(self, received, out);
    case MESSAGE_ORDERS:
        take_orders(self, message_body(received));
        return true;
    case MESSAGE_STOP:
        stop(self, message_body(received));
        return true;
    default:
        return false;
    }
}

static bool ask_for_turn(shard *self, post *out)
{
    if (self->phase != SHARD_RUNNING || self->asked || !shard_has_work(self))
        return true;
    self->asked = true;
    return tell(self, TO_SCHEDULER + (uint32_t)out->rank, MESSAGE_ASK, out);
}

static bool offer_census(shard *self, post *out)
{
    if (!self->owes_ready || (self->effort.rounds < self->ready_after && !shard_is_passive(self)))
        return true;
    self->owes_ready = false;
    return tell(self, TO_COORDINATOR, MESSAGE_READY, out);
}

bool shard_receive(shard *self, const message *received, size_t size, post *out)
{
    return take(self, received, size, out) && offer_census(self, out) && ask_for_turn(self, out);
}
