#include "channel.h"

#include <math.h>
#include <stdlib.h>

static message *draft(shard *self, uint32_t to, message header, size_t size, post *out)
{
    peer *other = &self->peers[to];
    header.from = (uint16_t)self->self;
    header.acknowledged = other->owed;
    other->owed = 0;
    other->awaited += is_batch(&header);
    return out->draft(out, header, size);
}

static void scale(double *to, const double *from, size_t count, double factor)
{
    for (size_t i = 0; i < count; i++)
        to[i] = factor * from[i];
}

/* Sends `part` of each change. Without indices the batch is dense. */
static bool send_parcel(shard *self, uint32_t to, const parcel *changes, double spread, double part,
                        post *out)
{
    size_t count = changes->count, index_bytes = changes->indices ? count * sizeof(uint32_t) : 0;
    message header = {changes->indices ? MESSAGE_SPARSE : MESSAGE_DENSE, .count = changes->count,
                      .spread = part * spread};
    message *batch = draft(self, to, header, count * sizeof(double) + index_bytes, out);
    if (!batch)
        return false;
    double *body = message_body(batch);
    scale(body, changes->changes, count, part);
    if (changes->indices)
        memcpy(body + count, changes->indices, index_bytes);
    return out->send(out, to);
}

/* ---- Backlogs. */

void count_in_transit(const shard *self, const double *changes, size_t count, double spread,
                      census *sum)
{
    self->kernel->loops->measure(changes, count, sum);
    /* Every shard gets the amount, and takes its vertices' part. Those parts are about equal. */
    sum->change += fabs(spread) / self->shards;
    sum->total += spread / self->shards;
}

void backlog_count(const shard *self, const backlog *held, census *sum)
{
    count_in_transit(self, held->dense.data, held->dense.size / sizeof(double), 0, sum);
    count_in_transit(self, held->changes.data, held->changes.size / sizeof(double), held->spread,
                     sum);
}

static backlog *hold(shard *self, uint32_t to, double spread)
{
    backlog *held = &self->peers[to].held;
    self->backlogs += !held->exists;
    held->exists = true;
    held->regular |= !self->spare;
    held->spare |= self->spare;
    held->spread += spread;
    return held;
}

static bool hold_dense(shard *self, uint32_t to, const double *messages, backlog *held)
{
    const loops *loop = self->kernel->loops;
    uint32_t count = topology_slots(&self->graph, to);
    size_t size = count * sizeof(double);
    double *changes = allocate(count, sizeof *changes);
    if (!changes)
        return false;
    loop->gather(&self->graph, to, messages, changes);
    if (held->dense.size)
        loop->fold(changes, held->dense.data, count);
    buffer_clear(&held->dense);
    held->dense = (buffer){changes, size, size};
    return true;
}

static parcel held_parcel(const backlog *held)
{
    return (parcel){held->changes.data, held->indices.data,
                    (uint32_t)(held->changes.size / sizeof(double))};
}

static parcel held_dense(const backlog *held)
{
    return (parcel){held->dense.data, NULL, (uint32_t)(held->dense.size / sizeof(double))};
}

/* Combining only when the list has doubled keeps the cost of a change constant. */
static bool hold_sparse(const shard *self, const parcel *changes, uint32_t *places, backlog *held)
{
    if (!buffer_append(&held->changes, changes->changes, changes->count * sizeof(double)) ||
        !buffer_append(&held->indices, changes->indices, changes->count * sizeof(uint32_t)))
        return false;
    parcel all = held_parcel(held);
    if (all.count / 2 > held->merged) {
        self->kernel->loops->merge(&all, places);
        held->merged = all.count;
        held->changes.size = all.count * sizeof(double);
        held->indices.size = all.count * sizeof(uint32_t);
    }
    return true;
}

/* Where changes are conserved until they cancel, two ranks with a slow link can trade a surplus and
 * an equal deficit for ever: spare turns move all of each into backlogs, which cross on the way. So
 * up to a quarter of a backlog stays behind to meet its opposite, as far as it is of one sign.
 * Of the parts from 0 to a half, that needed the fewest round trips. */
static double part_to_keep(const shard *self, const backlog *held)
{
    if (!self->kernel->rules->spread || !held->spare)
        return 0;
    census sum = {0};
    backlog_count(self, held, &sum);
    return sum.change > 0 ? fabs(sum.total) / sum.change / 4 : 0;
}

/* A backlog with both a dense and a sparse half leaves as two batches. */
static bool release(shard *self, uint32_t to, post *out)
{
    backlog *held = &self->peers[to].held;
    parcel sparse = held_parcel(held), dense = held_dense(held);
    double kept = part_to_keep(self, held);
    if (sparse.count && !send_parcel(self, to, &sparse, held->spread, 1 - kept, out))
        return false;
    if ((dense.count || !sparse.count) &&
        !send_parcel(self, to, &dense, sparse.count ? 0 : held->spread, 1 - kept, out))
        return false;
    held->regular = held->spare = false;
    if (kept > 0) {
        scale(sparse.changes, sparse.changes, sparse.count, kept);
        scale(dense.changes, dense.changes, dense.count, kept);
        held->spread *= kept;
        return true;
    }
    buffer_clear(&held->dense);
    buffer_clear(&held->changes);
    buffer_clear(&held->indices);
    *held = (backlog){0};
    self->backlogs--;
    return true;
}

/* ---- Sending and receiving. */

static bool must_hold(const peer *other)
{
    return other->awaited || other->held.exists;
}

static bool may_release(const peer *other)
{
    return !other->awaited && other->held.exists;
}

bool channel_send_dense(shard *self, uint32_t to, const double *messages, double spread, post *out)
{
    message header = {MESSAGE_DENSE, .count = topology_slots(&self->graph, to), .spread = spread};
    if (header.count == 0 && spread == 0)
        return true;
    if (must_hold(&self->peers[to]))
        return hold_dense(self, to, messages, hold(self, to, spread));
    message *batch = draft(self, to, header, header.count * sizeof(double), out);
    if (batch)
        self->kernel->loops->gather(&self->graph, to, messages, message_body(batch));
    return batch && out->send(out, to);
}

bool channel_send_sparse(shard *self, uint32_t to, parcel *changes, uint32_t *places, double spread,
                         post *out)
{
    if (changes->count == 0 && spread == 0)
        return true;
    self->kernel->loops->merge(changes, places);
    if (must_hold(&self->peers[to]))
        return hold_sparse(self, changes, places, hold(self, to, spread));
    return send_parcel(self, to, changes, spread, 1, out);
}

bool channel_receive(shard *self, const message *received, post *out)
{
    peer *sender = &self->peers[received->from];
    if (received->from == self->self) {
        sender->awaited--; /* its own batch needs no acknowledgement */
    } else {
        sender->owed += is_batch(received);
        sender->awaited -= received->acknowledged;
    }
    /* A batch brings a turn. On a slow link, the answer to it should not wait for another trip. */
    bool later = is_batch(received) && sender->held.spare;
    return later || !may_release(sender) || release(self, received->from, out);
}

bool channel_is_ahead(const shard *self)
{
    for (uint32_t to = 0; self->backlogs && to < self->shards; to++)
        if (self->peers[to].held.regular)
            return true;
    return false;
}

bool channel_end_turn(shard *self, post *out)
{
    for (uint32_t to = 0; to < self->shards; to++) {
        if (may_release(&self->peers[to]) && !release(self, to, out))
            return false;
        if (self->peers[to].owed &&
            !(draft(self, to, (message){.kind = MESSAGE_CREDIT}, 0, out) && out->send(out, to)))
            return false;
    }
    return true;
}
