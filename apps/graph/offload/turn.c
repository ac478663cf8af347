#include "turn.h"

#include "../clock.h"
#include "../shard/sweep.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    /* A turn tries the finest format first, whose range is 2048. After an overflow it starts again
     * with a coarser one, so a few large sums cost precision only while they are pending. */
    FINEST_BITS = 52,
    COARSER_BY = 6,
    /* So many sweeps take as many cycles as writing and reading the table: 48 for each vertex.
     * Sums get one, since their changes are better left to gather. */
    LABEL_SWEEPS = 16
};

typedef struct turn {
    shard *shard;
    device_state state; /* for sums, the values are only what this turn adds */
    addressed *leaving;
    size_t leaving_count;
    uint64_t updates, messages;
    weir_error error;
} turn;

static bool has_sums(const shard *self)
{
    return self->kernel->rules->nothing == 0;
}

static void copy_table(turn *self)
{
    const table *own = &self->shard->state;
    for (uint32_t index = 0; index < self->shard->graph.vertices; index++) {
        self->state.values[index] = has_sums(self->shard) ? 0 : own->values[index];
        self->state.changes[index] = own->changes[index];
    }
    self->state.rounding = 0;
}

static int write_table(offload *target, turn *self, int fraction_bits)
{
    const shard *own = self->shard;
    device_shard edges = {.kernel = own->kernel->name,
                          .factor = own->given->factor,
                          .fraction_bits = fraction_bits,
                          .self = own->self,
                          .shard_bits = shard_bits(own->shards),
                          .vertices = own->graph.vertices,
                          .offsets = own->graph.offsets,
                          .targets = own->graph.targets};
    copy_table(self);
    if (target->resident == own->self)
        return device_reload(target->device, &edges, &self->state, &self->error);
    target->resident = own->self;
    return device_load(target->device, &edges, &self->state, &self->error);
}

/* The batch lasts only until the next call on the device. */
static int keep_batch(turn *self, const device_batch *batch)
{
    free(self->leaving);
    self->leaving = allocate(batch->count, sizeof *self->leaving);
    if (!self->leaving)
        return WEIR_FAILED;
    for (size_t i = 0; i < batch->count; i++)
        self->leaving[i] = (addressed){.target = batch->addresses[i], .change = batch->changes[i]};
    self->leaving_count = batch->count;
    self->updates = batch->updates;
    self->messages = batch->messages;
    return WEIR_OK;
}

static bool attempt(offload *target, turn *self, int fraction_bits)
{
    int sweeps = has_sums(self->shard) ? 1 : LABEL_SWEEPS;
    int status = write_table(target, self, fraction_bits);
    for (int i = 0; i < sweeps && status == WEIR_OK; i++)
        status = device_sweep(target->device, self->shard->given->share, &self->error);
    device_batch batch;
    return status == WEIR_OK && device_receive(target->device, &batch, &self->error) == WEIR_OK &&
           keep_batch(self, &batch) == WEIR_OK &&
           device_dump(target->device, &self->state, &self->error) == WEIR_OK;
}

/* It rises only while the calling thread is not running. */
static double seconds_waited(void)
{
    return seconds_on(CLOCK_MONOTONIC) - seconds_on(CLOCK_THREAD_CPUTIME_ID);
}

static bool run_on_device(offload *target, turn *self)
{
    bool done;
    int bits = FINEST_BITS;
    pthread_mutex_lock(&target->lock);
    double start = seconds_waited();
    do {
        self->error.message[0] = '\0';
        done = attempt(target, self, bits);
        bits -= COARSER_BY;
    } while (!done && bits > 0 && device_has_overflowed(target->device));
    self->shard->device_seconds += fmax(seconds_waited() - start, 0);
    pthread_mutex_unlock(&target->lock);
    return done;
}

/* A change that was dropped is as bad as one that stays pending, except in PageRank. There it is
 * also missing from the result and from its sum, so it can cause an error of d / (1 - d) + 2 times
 * its size in place of d / (1 - d), for the damping d. The ratio is below 2 / d. */
static double weight_of_rounding(const shard *self)
{
    return self->kernel->rules->spread ? 2 / self->given->factor : 1;
}

/* Returns the amount for all vertices to share, of which a device knows nothing. */
static double adopt_table(const turn *self)
{
    shard *own = self->shard;
    const rules *rule = own->kernel->rules;
    double spread = -own->loan;
    for (uint32_t index = 0; index < own->graph.vertices; index++) {
        double taken = self->state.values[index];
        own->state.values[index] = rule->combine(own->state.values[index], taken);
        own->state.changes[index] = self->state.changes[index];
        if (rule->spread)
            spread += rule->spread(own->given, taken, topology_degree(&own->graph, index));
    }
    memset(own->state.stirred, 1, block_count(own->graph.vertices));
    own->loan = 0;
    own->pending = INFINITY;
    own->rounding += self->state.rounding * weight_of_rounding(own);
    own->effort.device_updates += self->updates;
    return spread;
}

static bool sweep_on_device(sweeper *base, shard *own, sweep *work, post *out)
{
    turn self = {.shard = own,
                 .state = {.values = allocate(own->graph.vertices, sizeof(double)),
                           .changes = allocate(own->graph.vertices, sizeof(double))}};
    bool done = self.state.values && self.state.changes && run_on_device((offload *)base, &self);
    if (done) {
        work->count = (uint32_t)self.updates;
        work->edges = self.messages;
        done = shard_send_changes(own, self.leaving, self.leaving_count, adopt_table(&self), out);
    } else {
        snprintf(own->failure, sizeof own->failure, "%.*s", (int)sizeof own->failure - 1,
                 self.error.message);
    }
    free(self.state.values);
    free(self.state.changes);
    free(self.leaving);
    return done;
}

offload offload_to(device *device)
{
    return (offload){{sweep_on_device}, PTHREAD_MUTEX_INITIALIZER, device, MOST_SHARDS};
}
