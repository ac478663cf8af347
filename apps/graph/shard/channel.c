#include "channel.h"

#include <stdlib.h>

/* With one, a shard would often hold a batch only because its peer was in the middle of a turn. */
enum { CREDITS = 2 };

/* The difference in turns that chance can make between shards of equal pace. */
enum { MOST_LEAD = 3 };

static bool has_credit(const peer *other)
{
    return other->unacknowledged < CREDITS;
}

static message *draft(shard *self, uint32_t to, message header, size_t size, post *out)
{
    peer *other = &self->peers[to];
    header.from = (uint16_t)self->self;
    header.acknowledged = other->owed;
    header.spare = self->spare;
    other->owed = 0;
    other->unacknowledged += is_batch(&header);
    return out->draft(out, header, size);
}

static bool send_parcel(shard *self, uint32_t to, const parcel *changes, double spread, post *out)
{
    size_t count = changes->count;
    message header = {MESSAGE_SPARSE, .count = changes->count, .spread = spread};
    message *batch = draft(self, to, header, count * (sizeof(double) + sizeof(uint32_t)), out);
    if (batch && count)
        memcpy(mempcpy(message_body(batch), changes->changes, count * sizeof(double)),
               changes->indices, count * sizeof(uint32_t));
    return batch && out->send(out, to);
}

/* ---- Backlogs. */

static backlog *hold(shard *self, uint32_t to, double spread)
{
    backlog *held = &self->peers[to].held;
    self->backlogs += !held->exists;
    held->exists = true;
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

static bool release(shard *self, uint32_t to, post *out)
{
    backlog *held = &self->peers[to].held;
    parcel sparse = held_parcel(held);
    bool dense = held->dense.size > 0;
    if (dense) {
        message header = {MESSAGE_DENSE, .count = (uint32_t)(held->dense.size / sizeof(double)),
                          .spread = held->spread};
        message *batch = draft(self, to, header, held->dense.size, out);
        if (batch)
            memcpy(message_body(batch), held->dense.data, held->dense.size);
        if (!batch || !out->send(out, to))
            return false;
    }
    if ((sparse.count || !dense) && !send_parcel(self, to, &sparse, dense ? 0 : held->spread, out))
        return false;
    buffer_clear(&held->dense);
    buffer_clear(&held->changes);
    buffer_clear(&held->indices);
    *held = (backlog){0};
    self->backlogs--;
    return true;
}

/* ---- Sending and receiving. */

bool channel_send_dense(shard *self, uint32_t to, const double *messages, double spread, post *out)
{
    message header = {MESSAGE_DENSE, .count = topology_slots(&self->graph, to), .spread = spread};
    if (header.count == 0 && spread == 0)
        return true;
    if (!has_credit(&self->peers[to]))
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
    return has_credit(&self->peers[to])
               ? send_parcel(self, to, changes, spread, out)
               : hold_sparse(self, changes, places, hold(self, to, spread));
}

bool channel_receive(shard *self, const message *received, post *out)
{
    peer *sender = &self->peers[received->from];
    sender->owed += is_batch(received);
    sender->unacknowledged -= received->acknowledged;
    /* Credit alone comes from a peer that has nothing to send, so its turns cannot be counted. */
    sender->lead = is_batch(received) && sender->lead > 0 ? sender->lead - 1 : 0;
    return !sender->held.exists || !has_credit(sender) || release(self, received->from, out);
}

bool channel_is_ahead(const shard *self)
{
    for (uint32_t to = 0; to < self->shards; to++)
        if (self->peers[to].lead >= MOST_LEAD && self->peers[to].unacknowledged > 0)
            return true;
    return false;
}

bool channel_end_turn(shard *self, post *out)
{
    for (uint32_t to = 0; to < self->shards; to++) {
        peer *other = &self->peers[to];
        other->lead += !self->spare && other->unacknowledged > 0 && other->lead < MOST_LEAD;
        if (other->owed >= CREDITS &&
            !(draft(self, to, (message){.kind = MESSAGE_CREDIT}, 0, out) && out->send(out, to)))
            return false;
    }
    return true;
}
