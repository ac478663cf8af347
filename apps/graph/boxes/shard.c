
/* A shard as a task: stateful, movable, and fed by every other. */
#include "boxes.h"

#include "../results.h"
#include "../shard/shard.h"

/* At the first message, which says how many shards there are. */
static bool create(weir_call *call, shard *self, uint32_t shards)
{
    const job *work = weir_context(call);
    memory_map_large_arrays();
    return shard_create(self, work->kernel, &work->given, (uint32_t)weir_key(call), shards);
}

/* A narrow window keeps sweeps on fresh input, so fewer are needed. On one rank any worker can take
 * any shard, and it need only keep them all busy. Across ranks it has to cover the delays of the
 * links too, and stretches of shards that share a rank. */
static void fit_window(weir_call *call, shard *self, const message *received)
{
    uint32_t widest = self->shards / 2, workers = (uint32_t)weir_workers(call);
    if (received->rank != weir_rank(call))
        self->window = widest;
    else if (self->window == 0)
        self->window = 2 * workers - 1 < widest ? 2 * workers - 1 : widest;
}

static int emit_results(weir_call *call, shard *self)
{
    weir_field *field = weir_field_new(NULL, self->graph.vertices * sizeof(result));
    result *results = weir_data(field);
    for (uint32_t index = 0; field && index < self->graph.vertices; index++)
        results[index] = (result){self->ids[index], {shard_value(self, index)}};
    shard_clear(self);
    return weir_emit(call, 1, field, weir_field_new(&self->effort, sizeof self->effort));
}

static int receive(weir_call *call)
{
    shard *self = weir_state(call);
    const weir_field *field = weir_get(call, 0);
    const message *received = weir_data(field);
    if (self->phase == SHARD_DONE)
        return WEIR_OK; /* a turn that is no longer needed */
    if (!self->peers && !create(call, self, received->shards))
        return weir_fail(call, "out of memory");
    fit_window(call, self, received);
    if (self->phase != SHARD_LOADING && received->kind != MESSAGE_SLOTS &&
        received->rank != weir_rank(call))
        self->effort.remote_bytes += weir_size(field);

    outbox out = outbox_open(call, self->shards);
    if (!shard_receive(self, received, weir_size(field), &out.post))
        return outbox_failure(&out, self->verdict.failure);
    return self->phase == SHARD_DONE ? emit_results(call, self) : WEIR_OK;
}

static bool write_bytes(void *call, void *data, size_t size)
{
    return weir_save(call, data, size) == WEIR_OK;
}

static bool read_bytes(void *call, void *data, size_t size)
{
    return weir_load(call, data, size) == WEIR_OK;
}

static int save(weir_call *call)
{
    return shard_save(weir_state(call), write_bytes, call) ? WEIR_OK : WEIR_FAILED;
}

static int load(weir_call *call)
{
    const job *work = weir_context(call);
    if (!shard_load(weir_state(call), work->kernel, &work->given, read_bytes, call))
        return weir_fail(call, "out of memory");
    return WEIR_OK;
}

static void destroy(void *state, void *context)
{
    (void)context;
    shard_clear(state);
}

weir_net *shard_box(job *work)
{
    return weir_box_with(.name = "shard",
                         .signature = "(message, <to>) -> (message, <to>) | (results, effort)",
                         .call = receive, .context = work, .state_size = sizeof(shard),
                         .save = save, .load = load, .destroy = destroy);
}
