/* Emitting records from a box. */
#include "base/clock.h"
#include "lpel/io.h"
#include "snet/record/real.h"
#include "snet/task/pause.h"
#include "snet/task/replay.h"

static void release_owned(const weir_value *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (values[i].kind == WEIR_OWNED_FIELD)
            weir_field_release((weir_field *)values[i].as.field);
}

static inline bool suits(const struct snet_rewrite *rewrite, const weir_value *values, size_t i)
{
    return snet_is_number(values[i]) ? rewrite->to[i] >= rewrite->fields
                                     : rewrite->to[i] < rewrite->fields && values[i].as.field;
}

__attribute__((cold, noinline)) static int refuse(weir_call *call, int variant,
                                                  const weir_value *values, size_t count)
{
    release_owned(values, count);
    if (!call->rewrites)
        return weir_fail(call, "only `call`, `timer` and `finish` may emit");
    if ((unsigned)variant >= call->variant_count)
        return weir_fail(call, "it emits output list %d, but has %u", variant, call->variant_count);
    const struct snet_labels *labels = &call->task->vertex->term->outputs.variants[variant];
    if (count != labels->count)
        return weir_fail(call, "it emits %zu values for %s", count,
                         snet_describe_labels(labels).text);
    size_t wrong = 0;
    while (suits(&call->rewrites[variant], values, wrong))
        wrong++;
    const char *label = labels->names[wrong];
    if (snet_label_is_field(label) && !snet_is_number(values[wrong]))
        return weir_fail(call, "it emits NULL for %s: out of memory?", label);
    return weir_fail(call, "it emits a %s for %s", snet_label_is_field(label) ? "number" : "field",
                     label);
}

/* Lays a record out in `output`, with references of its own, and adds its payload to `*bytes`.
 * Returns false and takes nothing if a value does not suit its label, or if it would have to share
 * a field or convert a number and may not. */
__attribute__((always_inline)) static inline bool
fill(const weir_call *call, const struct snet_rewrite *rewrite, const weir_value *values,
     size_t count, uint64_t *restrict output, size_t *bytes, bool may_share)
{
    for (size_t i = 0; i < count; i++) {
        uint32_t to = rewrite->to[i];
        if (values[i].kind == WEIR_TAG && !LPEL_UNLIKELY(to < rewrite->first_integer)) {
            output[to] = (uint64_t)values[i].as.tag;
        } else if (LPEL_UNLIKELY(!suits(rewrite, values, i))) {
            return false;
        } else if (values[i].kind == WEIR_REAL && to < rewrite->first_integer) {
            output[to] = snet_word_of_real(values[i].as.real);
        } else if (may_share && snet_is_number(values[i])) {
            output[to] = snet_word_of_number(snet_convert(values[i], to < rewrite->first_integer));
        } else {
            if (!may_share && values[i].kind != WEIR_OWNED_FIELD)
                return false;
            *bytes += values[i].as.field->size;
            output[to] = (uintptr_t)values[i].as.field;
        }
    }
    snet_inherit(rewrite, call->values, output);
    for (size_t i = 0; may_share && i < count; i++)
        if (values[i].kind == WEIR_BORROWED_FIELD)
            snet_field_share(values[i].as.field);
    *bytes += may_share ? snet_share_inherited(rewrite, output) : 0;
    return true;
}

/* Whether a source must wait for the loops or a checkpoint, or learn of the drain. */
static inline bool is_held(const struct snet_task *task)
{
    const struct snet_sources *sources = &task->tasks->sources;
    return LPEL_UNLIKELY(lpel_peek(&sources->throttled) || lpel_peek(&sources->draining) ||
                         lpel_peek(&task->tasks->paused));
}

__attribute__((cold)) static int route_held(weir_call *call, const struct snet_shape *shape,
                                            const uint64_t *values)
{
    struct snet_task *task = snet_call_enter(call);
    struct snet_sources *sources = &task->tasks->sources;
    while (snet_await_unpause(task) && lpel_peek(&sources->throttled) &&
           !lpel_peek(&sources->draining) && !lpel_sleep(&task->lpel, BASE_MS))
        ;
    bool good;
    if (call->replaying) {
        snet_release_values(shape, values);
        good = snet_replay_drop(call);
    } else {
        lpel_bump(&task->records, 1);
        good = snet_route(task, shape, call->frames, values, 0);
    }
    int status = snet_call_leave(call, good);
    return status == WEIR_OK && atomic_load(&sources->draining) ? snet_source_cut_short(sources)
                                                                : status;
}

static inline int route(weir_call *call, const struct snet_shape *shape, const uint64_t *values)
{
    if (call->is_source) {
        if (is_held(call->task) || LPEL_UNLIKELY(call->replaying))
            return route_held(call, shape, values);
        lpel_bump(&call->task->records, 1);
    }
    return snet_call_leave(call, snet_route(snet_call_enter(call), shape, call->frames, values, 0));
}

__attribute__((noinline)) static int emit_by_route(weir_call *call, int variant,
                                                   const weir_value *values, size_t count)
{
    uint64_t output[SNET_MAX_LABELS];
    if ((unsigned)variant >= call->variant_count || count != call->rewrites[variant].count ||
        !fill(call, &call->rewrites[variant], values, count, output, &(size_t){0}, true))
        return refuse(call, variant, values, count);
    return route(call, call->rewrites[variant].shape, output);
}

__attribute__((noinline)) static int publish(weir_call *call)
{
    lpel_publish(&call->direct->writer);
    return snet_call_leave(call, true);
}

static int emit_sharing(weir_call *call, int variant, const weir_value *values, size_t count);

/* Most records go to the one task that follows, in a batch that has room, and are laid out there.
 * A source is held only between batches, or when it looks at the clock.
 *
 * This is compiled twice, as `shares` is a constant. Without frames and shared fields it takes a
 * fifth fewer instructions. */
__attribute__((always_inline)) static inline int
emit(weir_call *call, int variant, const weir_value *values, size_t count, bool shares)
{
    struct snet_link *link = call->direct;
    if (!link || (unsigned)variant >= call->variant_count)
        return emit_by_route(call, variant, values, count);
    const struct snet_rewrite *rewrite = &call->rewrites[(unsigned)variant];
    if (!shares && (link->frames || rewrite->inherits_fields))
        return emit_sharing(call, variant, values, count);

    struct snet_task *task = call->task;
    uint32_t frames = shares ? link->frames : 0;
    size_t bytes = rewrite->tag_bytes;
    if (LPEL_UNLIKELY(!lpel_try_cover(&task->lpel) || count != rewrite->count ||
                      task->lpel.countdown <= 1 ||
                      !lpel_fits(&link->writer, rewrite->words + frames) ||
                      !fill(call, rewrite, values, count, link->writer.cursor + 1 + frames, &bytes,
                            shares))) {
        lpel_expose(&task->lpel);
        return (shares ? emit_by_route : emit_sharing)(call, variant, values, count);
    }
    snet_put_head(task, link->writer.cursor, rewrite->shape, call->frames, frames);
    task->lpel.countdown--;
    if (call->is_source)
        lpel_bump(&task->records, 1);
    if (LPEL_UNLIKELY(lpel_commit_quietly(&link->writer, rewrite->words + frames, bytes)))
        return publish(call);
    lpel_expose(&task->lpel);
    return WEIR_OK;
}

__attribute__((noinline)) static int emit_sharing(weir_call *call, int variant,
                                                  const weir_value *values, size_t count)
{
    return emit(call, variant, values, count, true);
}

__attribute__((noinline)) static int emit_several(weir_call *call, int variant,
                                                  const weir_value *values, size_t count)
{
    return emit(call, variant, values, count, false);
}

/* With one value the loops fold away. */
int weir_emit_values(weir_call *call, int variant, const weir_value *values, size_t count)
{
    return count == 1 ? emit(call, variant, values, 1, false)
                      : emit_several(call, variant, values, count);
}

int weir_emit_record(weir_call *call, weir_record *record)
{
    const weir_net *term = call->task->vertex->term;
    if (!call->rewrites || !call->task->vertex->is_source || !term->outputs.count ||
        !term->outputs.variants[0].any) {
        weir_record_free(record);
        return weir_fail(call, "only a source with the signature \"-> ...\" may emit any record");
    }
    uint64_t values[SNET_MAX_LABELS];
    weir_error error;
    call->last_emitted =
        snet_pack(call->task->core->graph->shapes, record, call->last_emitted, values, &error);
    if (!call->last_emitted)
        return weir_fail(call, "%s", error.message);
    return route(call, call->last_emitted, values);
}
