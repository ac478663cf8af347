/* Emitting records from a box. */
#include "base/clock.h"
#include "lpel/io.h"
#include "snet/task/call.h"
#include "snet/task/tasks.h"

static void release_owned(const weir_value *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (values[i].kind == WEIR_OWNED_FIELD)
            weir_field_release((weir_field *)values[i].as.field);
}

/* The first value that does not suit its label, or `count`. */
static inline size_t first_misfit(const struct snet_rewrite *rewrite, const weir_value *values,
                                  size_t count)
{
    size_t i = 0;
    while (i < count && (rewrite->to[i] < rewrite->shape->fields
                             ? values[i].kind != WEIR_TAG && values[i].as.field
                             : values[i].kind == WEIR_TAG))
        i++;
    return i;
}

__attribute__((cold, noinline)) static int refuse(weir_call *call, int variant,
                                                  const weir_value *values, size_t count)
{
    release_owned(values, count);
    if (!call->rewrites)
        return weir_fail(call, "only `call` and `finish` may emit");
    if ((unsigned)variant >= call->variant_count)
        return weir_fail(call, "it emits output list %d, but has %u", variant, call->variant_count);
    const struct snet_labels *labels = &call->task->vertex->term->outputs.variants[variant];
    if (count != labels->count)
        return weir_fail(call, "it emits %zu values for %s", count,
                         snet_describe_labels(labels).text);
    size_t wrong = first_misfit(&call->rewrites[variant], values, count);
    const char *label = labels->names[wrong];
    if (snet_label_is_field(label) && values[wrong].kind != WEIR_TAG)
        return weir_fail(call, "it emits NULL for %s: out of memory?", label);
    return weir_fail(call, "it emits a %s for %s", snet_label_is_field(label) ? "number" : "field",
                     label);
}

/* Returns the record's payload. */
static inline size_t fill(const weir_call *call, const struct snet_rewrite *rewrite,
                          const weir_value *values, size_t count, uint64_t *output)
{
    size_t payload = rewrite->tag_bytes;
    for (size_t i = 0; i < count; i++) {
        if (values[i].kind == WEIR_TAG) {
            output[rewrite->to[i]] = (uint64_t)values[i].as.tag;
            continue;
        }
        const weir_field *field = values[i].as.field;
        if (values[i].kind == WEIR_BORROWED_FIELD)
            snet_field_share(field);
        output[rewrite->to[i]] = (uintptr_t)field;
        payload += field->size;
    }
    return rewrite->inherited ? payload + snet_inherit(rewrite, call->values, output) : payload;
}

/* Counts a source's record, and says whether it can go straight in. */
static inline bool admit_input(struct snet_task *task)
{
    lpel_bump(&task->records, 1);
    const struct snet_sources *sources = &task->tasks->sources;
    return !LPEL_UNLIKELY(lpel_peek(&sources->throttled) || lpel_peek(&sources->draining));
}

/* If not, it waits for the loops or learns of the drain. */
__attribute__((cold)) static int emit_late(weir_call *call, const struct snet_shape *shape,
                                           const uint64_t *values)
{
    struct snet_task *task = call->task;
    struct snet_sources *sources = &task->tasks->sources;
    while (lpel_peek(&sources->throttled) && !lpel_sleep(&task->lpel, BASE_MS))
        ;
    int status = snet_call_leave(call, snet_route(task, shape, call->frames, values, 0));
    return status == WEIR_OK && atomic_load(&sources->draining) ? snet_source_cut_short(sources)
                                                                : status;
}

__attribute__((cold, noinline)) static int fill_and_emit_late(weir_call *call,
                                                              const struct snet_rewrite *rewrite,
                                                              const weir_value *values,
                                                              size_t count)
{
    uint64_t output[SNET_MAX_LABELS];
    fill(call, rewrite, values, count, output);
    return emit_late(call, rewrite->shape, output);
}

__attribute__((noinline)) static bool emit_by_route(weir_call *call,
                                                    const struct snet_rewrite *rewrite,
                                                    const weir_value *values, size_t count)
{
    uint64_t output[SNET_MAX_LABELS];
    fill(call, rewrite, values, count, output);
    return snet_route(call->task, rewrite->shape, call->frames, output, 0);
}

__attribute__((noinline)) static int emit(weir_call *call, int variant, const weir_value *values,
                                          size_t count)
{
    if (LPEL_UNLIKELY((unsigned)variant >= call->variant_count))
        return refuse(call, variant, values, count);
    const struct snet_rewrite *rewrite = &call->rewrites[variant];
    if (LPEL_UNLIKELY(count != rewrite->count || first_misfit(rewrite, values, count) < count))
        return refuse(call, variant, values, count);

    struct snet_task *task = snet_call_enter(call);
    if (call->is_source && !admit_input(task))
        return fill_and_emit_late(call, rewrite, values, count);
    struct snet_link *link = task->direct;
    if (!link)
        return snet_call_leave(call, emit_by_route(call, rewrite, values, count));
    uint64_t *output = snet_start_record(task, link, rewrite->shape, call->frames);
    if (output)
        snet_end_record(task, link, rewrite->shape, fill(call, rewrite, values, count, output));
    else
        release_owned(values, count);
    return snet_call_leave(call, output);
}

/* Where records are cheapest, the runtime's own work matters most. So a record of tags alone, which
 * goes straight into a batch with room, takes a path that calls nothing. */
static inline bool emit_quickly(const weir_call *call, const struct snet_rewrite *rewrite,
                                const weir_value *values, size_t count)
{
    struct snet_task *task = call->task;
    struct lpel_writer *writer = call->quick;
    uint64_t *record = writer->cursor;
    if (!lpel_fits(writer, 1 + count) || writer->records_left <= 1 || task->lpel.countdown <= 1)
        return false;
    for (size_t i = 0; i < count; i++) {
        if (values[i].kind != WEIR_TAG)
            return false;
        record[count == 1 ? 1 : rewrite->plain_to[i]] = (uint64_t)values[i].as.tag;
    }
    record[0] = (uintptr_t)rewrite->shape;
    lpel_commit_quietly(writer, 1 + count, count * sizeof(int64_t));
    task->lpel.countdown--;
    if (call->is_source)
        lpel_bump(&task->records, 1);
    return true;
}

static inline int emit_somehow(weir_call *call, int variant, const weir_value *values, size_t count)
{
    if (call->quick && (unsigned)variant < call->variant_count &&
        call->rewrites[variant].plain_words == 1 + count) {
        struct lpel_task *task = &call->task->lpel;
        bool done =
            lpel_try_cover(task) && emit_quickly(call, &call->rewrites[variant], values, count);
        lpel_expose(task);
        if (!LPEL_UNLIKELY(!done))
            return WEIR_OK;
    }
    return emit(call, variant, values, count);
}

__attribute__((noinline)) static int emit_several(weir_call *call, int variant,
                                                  const weir_value *values, size_t count)
{
    return emit_somehow(call, variant, values, count);
}

/* With one value the loop and the look-up fold away. */
int weir_emit_values(weir_call *call, int variant, const weir_value *values, size_t count)
{
    return count == 1 ? emit_somehow(call, variant, values, 1)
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
    struct snet_task *task = snet_call_enter(call);
    if (!admit_input(task))
        return emit_late(call, call->last_emitted, values);
    return snet_call_leave(call, snet_route(task, call->last_emitted, call->frames, values, 0));
}
