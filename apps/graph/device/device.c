#include "device.h"

#include "fixed.h"
#include "layout.h"
#include "link.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { DEFAULT_FRACTION_BITS = 40, MOST_FRACTION_BITS = 62 };

struct device {
    device_link link;

    /* The shard. */
    fixed_format format;
    uint32_t vertices, most_degree;
    device_layout layout;
    uint64_t sweeps, updates, messages;

    /* What sweeps have sent to each remote address since the last batch, and room for a batch. */
    int64_t *outgoing;
    uint32_t *batch_addresses;
    double *batch_changes;
    bool sweeping, overflowed;

    /* Where replies go. */
    double sums[CENSUS_QUANTITIES];
    size_t sum_count;
    device_state *dump;
};

#define FAIL(self, ...) port_fail(&(self)->link.port, __VA_ARGS__)

static bool is_sound(const device *self)
{
    return !self->link.port.failure.message[0];
}

bool device_has_overflowed(const device *self)
{
    return is_sound(self) && self->overflowed;
}

/* Every public function ends with this. */
static int outcome(const device *self, weir_error *error)
{
    if (is_sound(self) && !self->overflowed)
        return WEIR_OK;
    device_port port = self->link.port; /* a copy, since an overflow is not final */
    port_fail(&port, "a sum has overflowed its range of %g; it diverges, or needs a smaller factor",
              0x1p63 * self->format.unit);
    if (error)
        *error = port.failure;
    return WEIR_FAILED;
}

/* The link goes on, to stay in step. */
static bool overflow(device *self)
{
    self->overflowed = true;
    return true;
}

static bool put_number(device *self, uint8_t code, uint32_t index, double number)
{
    int64_t word;
    if (fixed_encode(&self->format, number, &word))
        return link_put(&self->link, code, index, (uint64_t)word);
    return self->format.labels
               ? FAIL(self, "the label %g is not a whole number within 2^53 of zero", number)
               : overflow(self);
}

/* ---- Replies. */

static double wide_sum(frame_record reply)
{
    int32_t high = (int32_t)(reply.key << (32 - KEY_BITS)) >> (32 - KEY_BITS);
    return (double)(high * ((__int128)1 << 64) + reply.data);
}

/* A message is short of the truth by less than one unit, and by what the factor lacks, which is
 * less than 2^-56 of the change. The sum before this reply is that of the changes' magnitudes. */
static void count_work(device *self, frame_record work)
{
    self->updates += work.key;
    self->messages += work.data;
    self->sum_count = 0;
    double from_factors = ldexp(self->sums[0] * self->most_degree, -FACTOR_FRACTION_BITS);
    if (!self->format.labels)
        self->format.rounding += ((double)work.data + from_factors) * self->format.unit;
}

static bool take_reply(void *owner, frame_record reply)
{
    device *self = owner;
    if (reply.code == REPLY_STATUS) {
        if (reply.data & STATUS_REFUSED)
            return FAIL(self, "it refused a command");
        return !(reply.data & STATUS_OVERFLOWED) || overflow(self);
    }
    if (reply.code == REPLY_UPDATE && self->sweeping && reply.key < self->layout.remote_count)
        return fixed_combine(&self->format, &self->outgoing[reply.key], (int64_t)reply.data) ||
               overflow(self);
    if (reply.code == REPLY_SUM && self->sum_count < CENSUS_QUANTITIES)
        self->sums[self->sum_count++] = wide_sum(reply);
    else if (reply.code == REPLY_WORK && self->sweeping)
        count_work(self, reply);
    else if (reply.code == REPLY_VALUE && self->dump && reply.key < self->vertices)
        self->dump->values[reply.key] = fixed_decode(&self->format, (int64_t)reply.data);
    else if (reply.code == REPLY_CHANGE && self->dump && reply.key < self->vertices)
        self->dump->changes[reply.key] = fixed_decode(&self->format, (int64_t)reply.data);
    else
        return FAIL(self, "it sent a reply (code %d, key %u) that nothing asked for", reply.code,
                    reply.key);
    return true;
}

/* ---- Opening and closing. */

device *device_adopt(int descriptor, const char *name, double timeout, weir_error *error)
{
    device *self = calloc(1, sizeof *self);
    if (!self) {
        if (error)
            snprintf(error->message, sizeof error->message, "device %s: out of memory", name);
        if (descriptor >= 0)
            close(descriptor);
        return NULL;
    }
    self->link.timeout = timeout;
    self->link.take = take_reply;
    self->link.owner = self;
    if (port_open(&self->link.port, name, descriptor) && link_open(&self->link))
        return self;
    outcome(self, error);
    device_close(self);
    return NULL;
}

device *device_open(const char *path, double timeout, weir_error *error)
{
    return device_adopt(-1, path, timeout, error);
}

static void forget_shard(device *self)
{
    layout_clear(&self->layout);
    free(self->outgoing);
    free(self->batch_addresses);
    free(self->batch_changes);
}

void device_close(device *self)
{
    if (!self)
        return;
    port_close(&self->link.port);
    forget_shard(self);
    free(self);
}

/* ---- Loading. */

static bool is_at_rest(device *self)
{
    return is_sound(self) &&
           (!self->sweeping || FAIL(self, "the updates of a sweep have not been received"));
}

bool device_has_room(const device *self, const device_shard *shard)
{
    device_shape shape = self->link.shape;
    return shard->vertices <= 1U << shape.vertex_bits &&
           layout_count_rows(shard, shape.bank_bits) <= 1U << shape.row_bits;
}

void device_sure_room(const device *self, size_t *vertices, size_t *edges)
{
    *vertices = (size_t)1 << self->link.shape.vertex_bits;
    *edges = (size_t)1 << self->link.shape.row_bits;
}

static bool check_edges(device *self, const device_shard *shard)
{
    device_shape shape = self->link.shape;
    uint32_t edges = shard->offsets[shard->vertices];
    if (!device_has_room(self, shard))
        return FAIL(self,
                    "the graph is too large: a shard has %u vertices, and %u edges that fill %zu "
                    "rows, but there is room for %u vertices and %u rows; use more --shards",
                    shard->vertices, edges, layout_count_rows(shard, shape.bank_bits),
                    1U << shape.vertex_bits, 1U << shape.row_bits);
    for (uint32_t at = 0; at < edges; at++) {
        uint32_t index = shard->targets[at] >> shard->shard_bits;
        if (layout_is_local(shard, shard->targets[at]) && index >= shard->vertices)
            return FAIL(self, "an edge leads to vertex %u of a shard of %u", index,
                        shard->vertices);
    }
    return true;
}

bool device_can_run(const char *kernel)
{
    return !strcmp(kernel, "pagerank") || !strcmp(kernel, "katz") || !strcmp(kernel, "components");
}

static bool choose_format(device *self, const device_shard *shard)
{
    int bits = shard->fraction_bits ? shard->fraction_bits : DEFAULT_FRACTION_BITS;
    self->format = (fixed_format){.labels = !strcmp(shard->kernel, "components"), .unit = 1};
    if (self->format.labels)
        return true;
    if (!device_can_run(shard->kernel))
        return FAIL(self, "it has no edge weights, and runs pagerank, katz and components, not %s",
                    shard->kernel);
    if (!(shard->factor >= 0 && shard->factor < 1 << (64 - FACTOR_FRACTION_BITS)))
        return FAIL(self, "the factor must be at least 0 and below 256, not %g", shard->factor);
    if (bits < 1 || bits > MOST_FRACTION_BITS)
        return FAIL(self, "a sum has 1 to %d fraction bits, not %d", MOST_FRACTION_BITS, bits);
    self->format.unit = ldexp(1, -bits);
    return true;
}

static bool remember_shard(device *self, const device_shard *shard)
{
    forget_shard(self);
    bool built = layout_build(&self->layout, shard, self->link.shape.bank_bits);
    size_t remotes = self->layout.remote_count;
    self->outgoing = calloc(remotes + 1, sizeof *self->outgoing);
    self->batch_addresses = calloc(remotes + 1, sizeof *self->batch_addresses);
    self->batch_changes = calloc(remotes + 1, sizeof *self->batch_changes);
    if (!built || !self->outgoing || !self->batch_addresses || !self->batch_changes)
        return FAIL(self, "out of memory");
    for (size_t i = 0; i < remotes; i++)
        self->outgoing[i] = fixed_nothing(&self->format);
    self->vertices = shard->vertices;
    self->most_degree = 0;
    return true;
}

static bool put_state(device *self, const device_state *state)
{
    self->format.rounding = state->rounding;
    self->updates = self->messages = 0;
    self->overflowed = false;
    bool sound = link_put(&self->link, COMMAND_CONFIGURE, self->vertices, self->format.labels);
    for (uint32_t i = 0; sound && i < self->vertices; i++)
        sound = put_number(self, COMMAND_SET_VALUE, i, state->values[i]) &&
                put_number(self, COMMAND_SET_CHANGE, i, state->changes[i]);
    return sound;
}

/* All three kernels send the change times a factor, so the device needs no divider. */
static bool put_edges(device *self, const device_shard *shard)
{
    device_link *link = &self->link;
    uint64_t factor =
        (uint64_t)ldexp(self->format.labels ? 1 : shard->factor, FACTOR_FRACTION_BITS);
    bool divided = !strcmp(shard->kernel, "pagerank"), sound = true;
    for (uint32_t i = 0; sound && i < shard->vertices; i++) {
        uint32_t degree = shard->offsets[i + 1] - shard->offsets[i];
        self->most_degree = degree > self->most_degree ? degree : self->most_degree;
        sound =
            link_put(link, COMMAND_SET_FACTOR, i, divided && degree ? factor / degree : factor) &&
            link_put(link, COMMAND_SET_END_ROW, i, self->layout.end_rows[i]);
    }
    for (uint32_t at = 0; sound && at < self->layout.rows << link->shape.bank_bits; at++)
        sound = link_put(link, COMMAND_SET_EDGE, at, self->layout.places[at]);
    return sound;
}

int device_load(device *self, const device_shard *shard, const device_state *state,
                weir_error *error)
{
    if (is_at_rest(self) && choose_format(self, shard) && check_edges(self, shard) &&
        remember_shard(self, shard) && put_state(self, state) && put_edges(self, shard))
        link_finish(&self->link);
    return outcome(self, error);
}

int device_reload(device *self, const device_shard *shard, const device_state *state,
                  weir_error *error)
{
    if (is_at_rest(self) && choose_format(self, shard) && put_state(self, state))
        link_finish(&self->link);
    return outcome(self, error);
}

/* ---- Running. */

int device_send(device *self, size_t count, const uint32_t *indices, const double *changes,
                weir_error *error)
{
    for (size_t i = 0; i < count && is_sound(self); i++)
        if (indices[i] < self->vertices)
            put_number(self, COMMAND_UPDATE, indices[i], changes[i]);
        else
            FAIL(self, "an update is for vertex %u of a shard of %u", indices[i], self->vertices);
    return outcome(self, error);
}

/* The sample steps round the shard by the golden ratio, which spreads it evenly. Each sweep's goes
 * on where the last one's ended. */
static bool put_sweep(device *self, double share)
{
    const double golden = 0.6180339887498949;
    unsigned samples = 1U << self->link.shape.sample_bits;
    if (!(share < 1) || self->vertices == 0)
        return link_put(&self->link, COMMAND_SWEEP, 0, 0);
    uint64_t rank = (uint64_t)fmax(1, ceil(share * samples));
    uint32_t stride = (uint32_t)(golden * self->vertices);
    uint32_t first =
        (uint32_t)(fmod(golden * (double)self->sweeps++ * samples, 1) * self->vertices);
    return link_put(&self->link, COMMAND_SWEEP, first, rank << KEY_BITS | stride);
}

int device_sweep(device *self, double share, weir_error *error)
{
    self->sweeping = true;
    if (is_sound(self) && put_sweep(self, share))
        link_flush(&self->link);
    return is_sound(self) ? WEIR_OK : outcome(self, error);
}

int device_receive(device *self, device_batch *batch, weir_error *error)
{
    *batch = (device_batch){.addresses = self->batch_addresses, .changes = self->batch_changes};
    if (!is_sound(self) || !link_finish(&self->link))
        return outcome(self, error);
    self->sweeping = false;
    int64_t nothing = fixed_nothing(&self->format);
    for (size_t i = 0; i < self->layout.remote_count; i++) {
        if (self->outgoing[i] == nothing)
            continue;
        self->batch_addresses[batch->count] = self->layout.remotes[i];
        self->batch_changes[batch->count++] = fixed_decode(&self->format, self->outgoing[i]);
        self->outgoing[i] = nothing;
    }
    batch->updates = self->updates;
    batch->messages = self->messages;
    return outcome(self, error);
}

int device_take_census(device *self, device_census *census, weir_error *error)
{
    bool sound = is_at_rest(self);
    for (uint32_t quantity = 0; sound && quantity < CENSUS_QUANTITIES; quantity++)
        sound = link_put(&self->link, COMMAND_CENSUS, quantity, 0);
    if (!sound || !link_finish(&self->link))
        return outcome(self, error);
    const double *sums = self->sums;
    double worth = self->format.labels ? 0 : self->format.unit;
    *census = (device_census){.change = sums[CENSUS_SIZES] * self->format.unit,
                              .net_change = sums[CENSUS_CHANGES] * worth,
                              .total = (sums[CENSUS_VALUES] + sums[CENSUS_CHANGES]) * worth,
                              .rounding = self->format.rounding,
                              .reached = (uint64_t)sums[CENSUS_REACHED],
                              .updates = self->updates,
                              .messages = self->messages};
    self->sum_count = 0;
    return outcome(self, error);
}

int device_dump(device *self, device_state *state, weir_error *error)
{
    self->dump = state;
    if (is_at_rest(self) && link_put(&self->link, COMMAND_DUMP, 0, 0) && link_finish(&self->link))
        state->rounding = self->format.rounding;
    self->dump = NULL;
    return outcome(self, error);
}

int device_judge(const device_census *all, double allowance, bool *done, weir_error *error)
{
    *done = all->change + all->rounding <= allowance;
    if (all->rounding <= allowance)
        return WEIR_OK;
    if (error)
        snprintf(error->message, sizeof error->message,
                 "the tolerance is too fine for a device: it allows a pending change of %.2g, and "
                 "rounding in fixed point may have dropped more than that",
                 allowance);
    return WEIR_FAILED;
}
