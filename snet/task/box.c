/* The task of a box: calling it for each record, and the life of its instances. */
#include "snet/task/call.h"
#include "snet/task/tasks.h"

#include <string.h>

static const weir_box_spec *spec_of(const struct snet_task *task)
{
    return &task->vertex->term->box;
}

static inline bool invoke(weir_call *call, weir_function *function)
{
    struct lpel_task *task = &call->task->lpel;
    lpel_expose(task);
    int status = function(call);
    lpel_cover(task);
    if (LPEL_UNLIKELY(status != WEIR_OK) && !(status == WEIR_DRAINING && call->is_source))
        return snet_task_fail(call->task, "failed with status %d, and gave no cause", status);
    return !call->failed;
}

static weir_call call_on(struct snet_task *task, struct snet_instance *instance)
{
    return (weir_call){.task = task,
                       .instance = instance,
                       .state = instance ? snet_instance_state(&task->instances, instance) : NULL};
}

static struct snet_instance *add_instance(struct snet_task *task, const uint64_t *keys)
{
    const weir_box_spec *box = spec_of(task);
    task->instances.state_size = box->state_size;
    struct snet_instance *instance = snet_instance_add(&task->instances, keys);
    if (!instance)
        snet_task_no_memory(task);
    else if (!(box->flags & WEIR_SCRATCH))
        lpel_bump(&task->state_bytes, box->state_size);
    return instance;
}

static struct snet_instance *create_instance(struct snet_task *task, const uint64_t *keys)
{
    weir_call call = call_on(task, add_instance(task, keys));
    weir_function *create = spec_of(task)->create;
    return call.instance && (!create || invoke(&call, create)) ? call.instance : NULL;
}

/* Finds or creates the instance for a record with these frames. */
static bool select_instance(weir_call *call, const uint64_t *frames)
{
    struct snet_task *task = call->task;
    uint64_t keys[SNET_MAX_NESTING];
    snet_keys_from_frames(task->vertex, frames, keys);
    struct snet_instance *instance = snet_instance_find(&task->instances, keys);
    if (!instance && !(instance = create_instance(task, keys)))
        return false;
    call->instance = instance;
    call->state = snet_instance_state(&task->instances, instance);
    return true;
}

static bool bind_shape(weir_call *call, const struct snet_shape *shape, const uint64_t *values)
{
    const struct snet_vertex *vertex = call->task->vertex;
    const struct snet_rule *rule = snet_rule_for(call->task, vertex->input, shape);
    if (!rule || !rule->positions[0])
        return rule && snet_mismatch(call->task, vertex->term, shape, values);
    call->shape = shape;
    call->positions = rule->positions[0];
    call->input_count = vertex->term->patterns[0].labels.count;
    call->rewrites = rule->rewrites;
    call->variant_count = vertex->term->outputs.count;
    return true;
}

/* Compiled twice: `framed` is a constant, and without frames there are no keys and no order. */
__attribute__((always_inline)) static inline bool call_for_each(struct snet_task *task, bool framed)
{
    const struct snet_vertex *vertex = task->vertex;
    weir_function *function = spec_of(task)->call;
    const uint32_t frames = framed ? vertex->frames : 0;
    const bool keyed = framed && vertex->key_count, ordered = framed && vertex->region;
    weir_call call = {.task = task, .direct = task->direct};
    if (!keyed && snet_state_of(vertex->term) && !select_instance(&call, NULL))
        return false;

    uint64_t *record = task->batch->data + task->cursor;
    const uint64_t *end = task->batch->data + task->batch->words;
    uint64_t count = 0;
    bool good;
    do {
        const struct snet_shape *shape = snet_shape_in(record);
        uint64_t *values = record + 1 + frames;
        call.frames = record + 1;
        call.values = values;
        good = (shape == call.shape || bind_shape(&call, shape, values)) &&
               (!keyed || select_instance(&call, call.frames));
        if (ordered)
            snet_start_sharing(task, call.frames);
        good = good && invoke(&call, function) && (!ordered || snet_settle(task, call.frames));
        snet_release_values(shape, values);
        record = values + shape->count;
        count++;
        lpel_count(&task->lpel);
    } while (good && record < end && !task->lpel.due);
    task->cursor = record - task->batch->data;
    lpel_bump(&task->records, count);
    return good;
}

static bool consume(struct snet_task *task)
{
    return task->vertex->frames ? call_for_each(task, true) : call_for_each(task, false);
}

/* Makes up the frames for records that no input caused. `mark` is SNET_UNCAUSED or SNET_FINAL. */
static void invent_frames(const weir_call *call, uint64_t mark, uint64_t *frames)
{
    const struct snet_vertex *vertex = call->task->vertex;
    memset(frames, 0, vertex->frames * sizeof *frames);
    for (uint32_t i = 0; i < vertex->key_count; i++)
        frames[vertex->keys[i]->key_frame] = call->instance->keys[i];
    for (const struct snet_region *region = vertex->region; region; region = region->parent) {
        frames[region->frame] = mark;
        /* The key of the ordered split or star itself, if that is what the region is. */
        for (uint32_t i = 0; i < vertex->key_count; i++)
            if (vertex->keys[i]->term == region->entry->term)
                frames[region->frame + 1] = call->instance->keys[i];
    }
}

/* Calls a function that has no input but may emit. */
static bool invoke_unprompted(weir_call *call, weir_function *function, uint64_t mark)
{
    struct snet_task *task = call->task;
    weir_error error;
    if (!task->own_rewrites &&
        !(task->own_rewrites = snet_source_rewrites(task->core->graph, task->vertex->term, &error)))
        return snet_task_fail(task, "%s", error.message);
    uint64_t frames[SNET_MAX_FRAMES];
    invent_frames(call, mark, frames);
    call->frames = frames;
    call->direct = task->direct;
    call->rewrites = task->own_rewrites;
    call->variant_count = task->vertex->term->outputs.count;
    bool good = invoke(call, function);
    call->frames = NULL;
    return good;
}

/* Outside any split or star the one instance exists even if no record comes. */
static bool begin(struct snet_task *task)
{
    const weir_box_spec *box = spec_of(task);
    weir_call call = {.task = task};
    if (!task->vertex->scope && snet_state_of(task->vertex->term) && !select_instance(&call, NULL))
        return false;
    if (!task->vertex->is_source)
        return true;
    call.is_source = true;
    bool good = invoke_unprompted(&call, box->call, SNET_UNCAUSED);
    snet_source_ended(&task->tasks->sources);
    return good;
}

static bool unfinished(const struct snet_task *task, uint64_t *keys)
{
    if (task->instances.count)
        base_copy_words(keys, task->instances.heap[0]->keys, task->vertex->key_count);
    return task->instances.count;
}

static void destroy(struct snet_task *task, struct snet_instance *instance)
{
    const weir_box_spec *box = spec_of(task);
    if (box->destroy)
        box->destroy(snet_instance_state(&task->instances, instance), box->context);
}

static bool finish_one(struct snet_task *task)
{
    weir_call call = call_on(task, task->instances.heap[0]);
    bool good = invoke_unprompted(&call, spec_of(task)->finish, SNET_FINAL);
    destroy(task, call.instance);
    snet_instance_remove(&task->instances, call.instance);
    lpel_count(&task->lpel);
    return good;
}

static void discard(struct snet_task *task)
{
    struct snet_instances *instances = &task->instances;
    for (struct snet_instance *instance = NULL;
         spec_of(task)->destroy && (instance = snet_instance_after(instances, instance));)
        destroy(task, instance);
    snet_instances_clear(instances);
}

static bool save_instance(struct snet_task *task, struct snet_instance *instance,
                          struct base_words *bytes)
{
    const weir_box_spec *box = spec_of(task);
    weir_call call = call_on(task, instance);
    size_t size_at = bytes->end;
    base_put(bytes, box->state_size);
    if (!box->save || bytes->failed) {
        base_put_bytes(bytes, call.state, box->state_size);
        return true;
    }
    call.saved = bytes;
    if (!invoke(&call, box->save))
        return false;
    bytes->data[size_at] = call.saved_size;
    return true;
}

/* Each instance is its keys, the size of its state and the state. Scratch is made again when it is
 * next needed, so only the keys travel, and only if a `finish` is owed. */
static bool pack(struct snet_task *task, struct snet_parcel *parcel)
{
    bool scratch = spec_of(task)->flags & WEIR_SCRATCH, good = true;
    size_t count = scratch && !task->vertex->finishes ? 0 : task->instances.count;
    base_put(&parcel->bytes, count);
    for (struct snet_instance *instance = NULL; good && count > 0; count--) {
        instance = snet_instance_after(&task->instances, instance);
        base_put_bytes(&parcel->bytes, instance->keys, task->vertex->key_count * sizeof(uint64_t));
        good = scratch || save_instance(task, instance, &parcel->bytes);
    }
    return good;
}

static bool load_instance(struct snet_task *task, struct base_reader *bytes)
{
    const weir_box_spec *box = spec_of(task);
    const uint64_t *keys = base_get_bytes(bytes, task->vertex->key_count * sizeof *keys);
    if (box->flags & WEIR_SCRATCH)
        return bytes->failed || create_instance(task, keys);
    uint64_t size = base_get(bytes);
    const char *saved = base_get_bytes(bytes, size);
    bytes->failed |= !box->load && size != box->state_size;
    if (bytes->failed)
        return true;
    weir_call call = call_on(task, add_instance(task, keys));
    if (!call.instance)
        return false;
    if (!box->load) {
        memcpy(call.state, saved, size);
        return true;
    }
    call.loading = saved;
    call.saved_size = size;
    if (!invoke(&call, box->load))
        return false;
    return !call.saved_size ||
           snet_task_fail(task, "load left %zu of the saved bytes unread", call.saved_size);
}

static bool unpack(struct snet_task *task, struct base_reader *bytes, struct base_words *records)
{
    (void)records;
    uint64_t count = base_get(bytes);
    for (; count > 0 && !bytes->failed; count--)
        if (!load_instance(task, bytes))
            return false;
    return true;
}

const struct snet_behaviour snet_box_behaviour = {.begin = begin,
                                                  .consume = consume,
                                                  .unfinished = unfinished,
                                                  .finish_one = finish_one,
                                                  .pack = pack,
                                                  .unpack = unpack,
                                                  .discard = discard};
