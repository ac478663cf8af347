/* A shard as a task: stateful, movable, and fed by every other. */
#include "boxes.h"

#include "../results.h"
#include "../shard/storage.h"

/* At the first message, which says how many shards there are. */
static bool create(weir_call *call, shard *self, uint32_t shards)
{
    const job *work = weir_context(call);
    memory_map_large_arrays();
    return shard_create(self, work->kernel, &work->given, (uint32_t)weir_key(call), shards);
}

static int emit_results(weir_call *call, shard *self)
{
    weir_field *field = weir_field_new(NULL, self->graph.vertices * sizeof(result));
    result *results = weir_data(field);
    for (uint32_t index = 0; field && index < self->graph.vertices; index++)
        results[index] = (result){self->ids[index], {shard_value(self, index)}};
    shard_clear(self);
    return weir_emit(call, 3, field, weir_field_new(&self->effort, sizeof self->effort));
}

/* A shard on a fast rank only sweeps more often, so placement must go by the cost of a sweep. */
static void declare_costs(weir_call *call, shard *self, bool has_swept)
{
    if (has_swept)
        weir_step(call);
    if (!((const job *)weir_context(call))->has_devices)
        return;
    weir_demand(call, self->graph.vertices);
    weir_device_time(call, self->device_seconds);
    self->device_seconds = 0;
}

static int receive(weir_call *call)
{
    shard *self = weir_state(call);
    const weir_field *field = weir_get(call, 0);
    const message *received = weir_data(field);
    if (self->phase == SHARD_DONE)
        return WEIR_OK; /* credit that is no longer needed */
    if (!self->peers && !create(call, self, received->shards))
        return weir_fail(call, "out of memory");
    if (is_batch(received) && received->rank != weir_rank(call))
        self->effort.remote_bytes += weir_size(field);

    self->sweeper = ((const job *)weir_context(call))->sweeper;
    outbox out = outbox_open(call, self->shards);
    uint64_t rounds = self->effort.rounds;
    if (!shard_receive(self, received, weir_size(field), &out.post))
        return outbox_failure(&out, self->failure);
    declare_costs(call, self, self->effort.rounds > rounds);
    return self->phase == SHARD_DONE ? emit_results(call, self) : WEIR_OK;
}

static void shard_state(weir_call *call, archive *file)
{
    const job *work = weir_context(call);
    shard *self = weir_state(call);
    if (file->loading) {
        memory_map_large_arrays();
        *self = (shard){.kernel = work->kernel, .given = &work->given};
    }
    shard_archive(self, file);
}
DEFINE_SAVE_AND_LOAD(shard_state)

static void destroy(void *state, void *context)
{
    (void)context;
    shard_clear(state);
}

weir_net *shard_box(job *work)
{
    return weir_box_with(.name = "shard",
                         .signature = "(message, <to>) -> (message, <to>) | (request, <rank>)"
                                      " | (report) | (results, effort)",
                         .call = receive, .context = work, .state_size = sizeof(shard),
                         .save = shard_state_save, .load = shard_state_load, .destroy = destroy);
}
