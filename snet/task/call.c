/* What a box can ask of its call: its input, its state and its surroundings. */
#include "snet/task/call.h"

#include "base/error.h"
#include "snet/record/real.h"
#include "snet/task/extras.h"

int weir_fail(weir_call *call, const char *format, ...)
{
    weir_error error;
    va_list arguments;
    va_start(arguments, format);
    base_vfail(&error, format, arguments);
    va_end(arguments);
    call->failed = true;
    snet_task_fail(call->task, "%s", error.message);
    return WEIR_FAILED;
}

enum entry_kind { FIELD, TAG, REAL };

static inline bool has_entry(const weir_call *call, int index, enum entry_kind kind)
{
    if ((unsigned)index >= call->input_count)
        return false;
    uint32_t at = call->positions[index];
    const struct snet_shape *shape = call->shape;
    return kind == FIELD ? at < shape->fields
           : kind == TAG ? at >= shape->first_integer
                         : at >= shape->fields && at < shape->first_integer;
}

__attribute__((cold)) static void wrong_entry(weir_call *call, int index, enum entry_kind kind)
{
    static const char *const names[] = {"field", "tag", "real tag"};
    if ((unsigned)index >= call->input_count)
        weir_fail(call, "it asks for input %d, but has %u", index, call->input_count);
    else if (has_entry(call, index, kind))
        weir_fail(call, "it asks for input %d, which it has taken", index);
    else
        weir_fail(call, "it asks for input %d as a %s, but that is %s%s", index, names[kind],
                  call->shape->labels[call->positions[index]],
                  has_entry(call, index, REAL) ? "; use weir_real" : "");
}

static weir_field *field_at(weir_call *call, int index)
{
    if (has_entry(call, index, FIELD) && call->values[call->positions[index]])
        return snet_field_in(call->values[call->positions[index]]);
    wrong_entry(call, index, FIELD);
    return NULL;
}

int weir_variant(weir_call *call)
{
    return call->shape ? (int)call->input_list : -1;
}

const weir_field *weir_get(weir_call *call, int index)
{
    return field_at(call, index);
}

weir_field *weir_take(weir_call *call, int index)
{
    weir_field *field = field_at(call, index);
    if (!field)
        return NULL;
    call->values[call->positions[index]] = 0;
    if (snet_field_is_private(field))
        return field;
    weir_field *copy = weir_field_new(field->data, field->size);
    weir_field_release(field);
    return copy;
}

int64_t weir_tag(weir_call *call, int index)
{
    if (has_entry(call, index, TAG))
        return (int64_t)call->values[call->positions[index]];
    wrong_entry(call, index, TAG);
    return 0;
}

double weir_real(weir_call *call, int index)
{
    if (has_entry(call, index, REAL))
        return snet_real_in(call->values[call->positions[index]]);
    wrong_entry(call, index, REAL);
    return 0;
}

weir_record *weir_input(weir_call *call)
{
    return call->shape ? snet_unpack_visible(call->shape, call->values) : weir_record_new();
}

void weir_progress(weir_call *call, double done, double total)
{
    lpel_poke(&call->task->done, done);
    lpel_poke(&call->task->total, total);
}

void *weir_state(weir_call *call)
{
    return call->state;
}

void *weir_context(weir_call *call)
{
    return call->task->context;
}

int64_t weir_key(weir_call *call)
{
    const struct snet_vertex *vertex = call->task->vertex;
    for (uint32_t i = vertex->key_count; i-- > 0;)
        if (vertex->keys[i]->term->kind == SNET_SPLIT && !vertex->keys[i]->key_label)
            return (int64_t)snet_keys_of(&call->task->instances, call->state)[i];
    return 0;
}

const weir_field *weir_key_field(weir_call *call)
{
    uint32_t count = call->task->vertex->field_keys;
    return count ? snet_field_in(snet_key_fields_of(&call->task->instances, call->state)[count - 1])
                 : NULL;
}

void weir_end(weir_call *call)
{
    if (!call->rewrites)
        weir_fail(call, "weir_end may not be used in `create`, `save` or `load`");
    else
        call->ended = call->state;
}

int weir_rank(weir_call *call)
{
    return call->task->core->rank;
}

int weir_ranks(weir_call *call)
{
    return call->task->core->ranks;
}

int weir_workers(weir_call *call)
{
    return call->task->core->graph->workers;
}
