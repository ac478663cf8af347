/* The task of a box: calling it for each record, and the life of its instances. */
#include "snet/task/broadcast.h"
#include "snet/task/call.h"
#include "snet/task/extras.h"
#include "snet/task/replay.h"
#include "snet/task/tasks.h"

#include <string.h>

void *snet_add_instance(struct snet_task *task, const uint64_t *keys)
{
    const weir_box_spec *box = snet_spec_of(task);
    task->instances.state_size = box->state_size;
    void *state = snet_instance_add(&task->instances, keys);
    if (!state)
        snet_task_no_memory(task);
    else if (!(box->flags & WEIR_SCRATCH))
        lpel_bump(&task->state_bytes, box->state_size);
    return state;
}

bool snet_create_state(struct snet_task *task, void *state)
{
    weir_function *create = snet_spec_of(task)->create;
    return !create || snet_invoke(&(weir_call){.task = task, .state = state}, create);
}

static bool find_or_create(weir_call *call, const uint64_t *keys)
{
    struct snet_task *task = call->task;
    call->state = snet_instance_find(&task->instances, keys);
    return call->state ||
           ((call->state = snet_add_instance(task, keys)) &&
            snet_keep_key_fields(task, call->state, keys) && snet_create_state(task, call->state));
}

static bool select_instance(weir_call *call)
{
    uint64_t keys[SNET_MAX_KEY_WORDS];
    snet_keys_from_frames(call->task->vertex, call->frames, keys);
    snet_key_fields_from(call->task->vertex, call->rule, call->values, keys);
    return find_or_create(call, keys);
}

/* After a call in which the box has used weir_end. */
static void end_instance(weir_call *call)
{
    struct snet_task *task = call->task;
    const weir_box_spec *box = snet_spec_of(task);
    if (box->destroy)
        box->destroy(call->state, box->context);
    snet_instance_remove(&task->instances, call->state);
    uint64_t bytes = lpel_peek(&task->state_bytes);
    lpel_poke(&task->state_bytes, bytes - (bytes < box->state_size ? bytes : box->state_size));
    call->ended = false;
}

static bool bind_shape(weir_call *call, const struct snet_shape *shape, const uint64_t *values)
{
    const struct snet_vertex *vertex = call->task->vertex;
    const struct snet_rule *rule = snet_rule_for(call->task, vertex->input, shape);
    if (!(call->rule = rule) || !rule->rewrites)
        return rule && snet_mismatch(call->task, vertex->term, shape, values);
    call->shape = shape;
    call->input_list = rule->best;
    call->positions = rule->positions[rule->best];
    call->input_count = vertex->term->patterns[rule->best].labels.count;
    call->rewrites = rule->rewrites;
    call->variant_count = vertex->term->outputs.count;
    return true;
}

/* Compiled twice: `framed` is a constant, and without frames there are no keys and no order. */
__attribute__((always_inline)) static inline bool call_for_each(struct snet_task *task,
                                                                size_t until, bool framed)
{
    const struct snet_vertex *vertex = task->vertex;
    weir_function *function = snet_spec_of(task)->call;
    const uint32_t frames = framed ? vertex->frames : 0;
    const bool keyed = framed && vertex->key_count, ordered = framed && vertex->region;
    weir_call call = {.task = task, .direct = task->direct};
    if (!keyed && snet_state_of(vertex->term) && !find_or_create(&call, NULL))
        return false;

    uint64_t *record = task->batch->data + task->cursor;
    const uint64_t *end = task->batch->data + until;
    uint64_t count = 0;
    bool good;
    do {
        const struct snet_shape *shape = snet_shape_in(record);
        uint64_t *values = record + 1 + frames;
        if (framed)
            call.frames = record + 1;
        call.values = values;
        good = (shape == call.shape || bind_shape(&call, shape, values)) &&
               (!keyed || select_instance(&call));
        if (ordered)
            snet_start_sharing(task, call.frames);
        good = good && snet_invoke(&call, function) && (!ordered || snet_settle(task, call.frames));
        snet_release_values(shape, values);
        record = values + shape->count;
        count++;
        if (LPEL_UNLIKELY(call.ended)) {
            end_instance(&call);
            end = keyed ? end : record; /* the one instance is looked for before the loop */
        }
        lpel_count(&task->lpel);
    } while (good && record < end && !task->lpel.due);
    task->cursor = record - task->batch->data;
    lpel_bump(&task->records, count);
    return good;
}

static bool consume(struct snet_task *task)
{
    if (task->vertex->key_count && task->cursor == 0)
        snet_prefetch_instances(&task->instances, task->batch->data, task->batch->words);
    if (task->vertex->term->per_copy)
        return snet_initialiser_consume(task);
    size_t until = task->batch->words;
    if (task->vertex->broadcasts && !snet_find_broadcast(task, &until))
        return false;
    if (until == task->cursor)
        return snet_read_broadcast(task);
    return task->vertex->frames ? call_for_each(task, until, true)
                                : call_for_each(task, until, false);
}

bool snet_call_box(struct snet_task *task, const struct snet_shape *shape, const uint64_t *frames,
                   uint64_t *values)
{
    weir_call call = {.task = task, .direct = task->direct, .frames = frames, .values = values};
    bool good = bind_shape(&call, shape, values) && select_instance(&call) &&
                snet_invoke(&call, snet_spec_of(task)->call);
    if (call.ended)
        end_instance(&call);
    return good;
}

/* Makes up the frames for records that no input caused. `mark` is SNET_UNCAUSED or SNET_FINAL. */
static void invent_frames(const weir_call *call, uint64_t mark, uint64_t *frames)
{
    const struct snet_vertex *vertex = call->task->vertex;
    const uint64_t *keys = call->state ? snet_keys_of(&call->task->instances, call->state) : NULL;
    memset(frames, 0, vertex->frames * sizeof *frames);
    uint32_t key_count = keys ? vertex->key_count : 0;
    for (uint32_t i = 0; i < key_count; i++)
        frames[vertex->keys[i]->key_frame] = keys[i];
    for (const struct snet_region *region = vertex->region; region; region = region->parent) {
        frames[region->frame] = mark;
        /* The key of the ordered split or star itself, if that is what the region is. */
        for (uint32_t i = 0; i < key_count; i++)
            if (vertex->keys[i]->term == region->entry->term)
                frames[region->frame + 1] = keys[i];
    }
}

/* Calls a function that has no input but may emit. Frames are made up unless the call has some. */
static bool invoke_unprompted(weir_call *call, weir_function *function, uint64_t mark)
{
    struct snet_task *task = call->task;
    weir_error error;
    if (!task->own_rewrites &&
        !(task->own_rewrites = snet_own_rewrites(task->core->graph, task->vertex, &error)))
        return snet_task_fail(task, "%s", error.message);
    uint64_t frames[SNET_MAX_FRAMES];
    if (call->frames)
        base_copy_words(frames, call->frames, task->vertex->frames);
    else
        invent_frames(call, mark, frames);
    if (task->vertex->term->per_copy)
        frames[task->vertex->frames - 1] = snet_origin_of(task->vertex);
    call->frames = frames;
    call->direct = call->replaying ? NULL : task->direct;
    call->values = call->state ? snet_key_fields_of(&task->instances, call->state) : NULL;
    call->rewrites = task->own_rewrites;
    call->variant_count = task->vertex->term->outputs.count;
    bool good = snet_invoke(call, function);
    call->frames = NULL;
    if (call->ended && mark != SNET_FINAL)
        end_instance(call);
    return good;
}

bool snet_initialise(struct snet_task *task, const uint64_t *keys, const uint64_t *cause)
{
    weir_call call = {.task = task, .frames = cause};
    return find_or_create(&call, keys) &&
           invoke_unprompted(&call, snet_spec_of(task)->call, SNET_UNCAUSED);
}

bool snet_fire_timer(struct snet_task *task, void *state)
{
    return invoke_unprompted(&(weir_call){.task = task, .state = state}, snet_spec_of(task)->timer,
                             SNET_UNCAUSED);
}

/* Outside any split or star the one instance exists even if no record comes. */
static bool begin(struct snet_task *task)
{
    const weir_box_spec *box = snet_spec_of(task);
    weir_call call = {.task = task};
    if (task->vertex->is_source && task->core->options.checkpoint && !snet_replay_begin(&call))
        return false;
    if (snet_has_fixed_copies(task->vertex) && snet_state_of(task->vertex->term) &&
        !find_or_create(&call, NULL))
        return false;
    if (!task->vertex->is_source)
        return true;
    call.is_source = true;
    bool good = invoke_unprompted(&call, box->call, SNET_UNCAUSED) &&
                (!task->replay || snet_replay_end(task));
    snet_source_ended(&task->tasks->sources);
    return good;
}

static bool unfinished(const struct snet_task *task, uint64_t *keys)
{
    const struct snet_instances *instances = &task->instances;
    if (instances->count)
        base_copy_words(keys, snet_keys_of(instances, snet_first_instance(instances)),
                        task->vertex->key_count);
    return instances->count;
}

/* Without a star around the box, all its instances have the same position. */
static bool finish(struct snet_task *task)
{
    const weir_box_spec *box = snet_spec_of(task);
    weir_call call = {.task = task};
    bool good;
    do {
        call.state = snet_first_instance(&task->instances);
        good = invoke_unprompted(&call, box->finish, SNET_FINAL);
        if (box->destroy)
            box->destroy(call.state, box->context);
        snet_remove_first_instance(&task->instances);
        lpel_count(&task->lpel);
    } while (good && !task->vertex->in_star && task->instances.count && !task->lpel.due);
    return good;
}

static void discard(struct snet_task *task)
{
    const weir_box_spec *box = snet_spec_of(task);
    size_t cursor = 0;
    for (void *state; box->destroy && (state = snet_next_instance(&task->instances, &cursor));)
        box->destroy(state, box->context);
    snet_instances_clear(&task->instances);
}

const struct snet_behaviour snet_box_behaviour = {.begin = begin,
                                                  .consume = consume,
                                                  .unfinished = unfinished,
                                                  .finish = finish,
                                                  .pack = snet_box_pack,
                                                  .unpack = snet_box_unpack,
                                                  .discard = discard};
