/* The box that all records pass before windows by a tag's time. It marks the late ones, and emits
 * {<#passed>} with the number of each window whose end the sources have passed.
 *
 * What it emits depends only on the order within each source, and not on how they interleave. Each
 * record is given the watermark that its own source has reached with it, and is late or not by
 * that. Records then leave in the order of those watermarks, the lower source first on a tie. A
 * source's watermark never falls, so that is a merge of queues: a record is held until no other
 * source can send one that goes before it. Every window therefore gets its records in one order,
 * and even a sum of doubles comes out the same.
 *
 * The state is two numbers, and for each source its watermark and the records that are held. */
#include "snet/windows/windows.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    MOST_LABELS = 256, /* in any record */
    SMALL_FIELD = 64   /* bytes; taking such a field costs less than sharing it, even with a copy */
};

/* As much as the default of --backlog-limit allows in other places. */
static const uint64_t MOST_HELD_BYTES = UINT64_C(4) << 30;

struct held {
    struct held *next;
    int64_t watermark;
    weir_value values[]; /* which own their fields */
};

struct source {
    int64_t watermark;
    struct held *first, *last;
};

struct merge {
    /* Windows from `next` to `last` may be open. None is if `next` is beyond `last`. */
    int64_t next, last;
    int64_t count;
    struct source *sources;
    uint64_t held_bytes;
};

/* ---- After the merge */

static int pass_until(weir_call *call, const struct snet_windows *windows, struct merge *merge,
                      int64_t watermark)
{
    int status = WEIR_OK;
    while (status == WEIR_OK && merge->next <= merge->last &&
           snet_window_end(windows, merge->next) <= watermark)
        status = weir_emit(call, SNET_PASSED, merge->next++);
    return status;
}

/* `values` has room for one more. */
static int send_on(weir_call *call, const struct snet_windows *windows, struct merge *merge,
                   weir_value *values, int64_t watermark)
{
    int64_t time = values[windows->time_at].as.tag;
    if (time < watermark) {
        values[windows->count] = WEIR_VALUE(0);
        return weir_emit_values(call, SNET_LATE, values, windows->count + 1);
    }
    if (merge->next > merge->last) {
        merge->next = snet_first_window(windows, watermark);
        merge->last = snet_last_window(windows, time);
    } else if (time >= (merge->last + 1) * windows->spec.slide) {
        merge->last = snet_last_window(windows, time);
    }
    return weir_emit_values(call, SNET_ON_TIME, values, windows->count);
}

/* ---- The queues */

static uint64_t bytes_of(const struct snet_windows *windows, const struct held *held)
{
    uint64_t bytes = sizeof *held + (windows->count + 1) * sizeof *held->values;
    for (int i = 0; i < windows->count; i++)
        bytes += windows->kinds[i] == WEIR_BORROWED_FIELD ? weir_size(held->values[i].as.field) : 0;
    return bytes;
}

/* An empty record at the end of a queue, or NULL. */
static struct held *append(const struct snet_windows *windows, struct source *source)
{
    struct held *held = calloc(1, sizeof *held + (windows->count + 1) * sizeof *held->values);
    if (held) {
        *(source->first ? &source->last->next : &source->first) = held;
        source->last = held;
    }
    return held;
}

static int64_t front_of(const struct source *source)
{
    return source->first ? source->first->watermark : source->watermark;
}

/* The source whose record is the next to leave, whether or not that has come. */
static struct source *hindmost(const struct merge *merge)
{
    struct source *found = merge->sources;
    for (struct source *source = found + 1; source < merge->sources + merge->count; source++)
        found = front_of(source) < front_of(found) ? source : found;
    return found;
}

static int hold(weir_call *call, const struct snet_windows *windows, struct merge *merge,
                struct source *source, const weir_value *values)
{
    struct held *held = append(windows, source);
    if (!held)
        return weir_fail(call, "out of memory");
    held->watermark = source->watermark;
    for (int i = 0; i < windows->count; i++) {
        const weir_field *field = values[i].as.field;
        held->values[i] = values[i].kind == WEIR_BORROWED_FIELD
                              ? WEIR_VALUE(weir_field_slice(field, 0, weir_size(field)))
                              : values[i];
    }
    if ((merge->held_bytes += bytes_of(windows, held)) <= MOST_HELD_BYTES)
        return WEIR_OK;
    return weir_fail(call,
                     "more than 4 GiB of records wait for source %td; one that is idle or has "
                     "ended should send a <watermark>",
                     hindmost(merge) - merge->sources);
}

/* Sends on all that need wait no longer. */
static int release(weir_call *call, const struct snet_windows *windows, struct merge *merge)
{
    for (;;) {
        struct source *source = hindmost(merge);
        struct held *held = source->first;
        int status = pass_until(call, windows, merge, front_of(source));
        if (status != WEIR_OK || !held)
            return status;
        source->first = held->next;
        merge->held_bytes -= bytes_of(windows, held);
        status = send_on(call, windows, merge, held->values, held->watermark);
        free(held);
        if (status != WEIR_OK)
            return status;
    }
}

/* ---- The input */

/* What is emitted here inherits from the record that happens to release it. */
static int refuse_other_labels(weir_call *call, int listed)
{
    weir_record *input = weir_input(call);
    int status = !input ? weir_fail(call, "out of memory")
                 : weir_record_label(input, listed)
                     ? weir_fail(call, "a record has labels that are not in the input list; with "
                                       "several sources, list them or drop them first")
                     : WEIR_OK;
    weir_record_free(input);
    return status;
}

static int take_record(weir_call *call, const struct snet_windows *windows, struct merge *merge,
                       struct source *source)
{
    weir_value values[MOST_LABELS + 1];
    for (int i = 0; i < windows->count; i++)
        values[i] = windows->kinds[i] == WEIR_TAG    ? WEIR_VALUE(weir_tag(call, i))
                    : windows->kinds[i] == WEIR_REAL ? weir_double(weir_real(call, i))
                                                     : WEIR_VALUE(weir_get(call, i));
    int64_t time = weir_tag(call, windows->time_at);
    if (time < -SNET_LATEST_TIME || time > SNET_LATEST_TIME)
        return weir_fail(call, "the time %" PRId64 " is beyond the limit of 2^62", time);
    if (time - windows->spec.lateness > source->watermark)
        source->watermark = time - windows->spec.lateness;
    if (source->watermark == INT64_MAX)
        return weir_fail(call, "source %td sent a record after its end", source - merge->sources);
    if (time < source->watermark && !windows->spec.late)
        return WEIR_OK;
    if (source->first || source != hindmost(merge))
        return hold(call, windows, merge, source, values);
    int status = pass_until(call, windows, merge, source->watermark);
    if (status != WEIR_OK)
        return status;
    for (int i = 0; i < windows->count; i++)
        if (values[i].kind == WEIR_BORROWED_FIELD && weir_size(values[i].as.field) <= SMALL_FIELD)
            values[i] = WEIR_VALUE(weir_take(call, i));
    return send_on(call, windows, merge, values, source->watermark);
}

/* The second input list is (<watermark>), or (<watermark>, source). */
static int receive(weir_call *call)
{
    const struct snet_windows *windows = weir_context(call);
    struct merge *merge = weir_state(call);
    bool is_record = weir_variant(call) == 0;
    int64_t number =
        windows->source_at < 0 ? 0 : weir_tag(call, is_record ? windows->source_at : 1);
    if (number < 0 || number >= merge->count)
        return weir_fail(call, "a record is from source %" PRId64 ", but they are 0 to %" PRId64,
                         number, merge->count - 1);
    struct source *source = &merge->sources[number];
    int64_t next = merge->next;
    if (!is_record && weir_tag(call, 0) > source->watermark)
        source->watermark = weir_tag(call, 0);
    int status = is_record ? take_record(call, windows, merge, source) : WEIR_OK;
    if (status == WEIR_OK && (merge->count > 1 || !is_record))
        status = release(call, windows, merge);
    if (status == WEIR_OK && merge->count > 1 && merge->next != next)
        status = refuse_other_labels(call, is_record ? windows->count : 2);
    return status;
}

static int finish(weir_call *call)
{
    const struct snet_windows *windows = weir_context(call);
    struct merge *merge = weir_state(call);
    for (int64_t i = 0; i < merge->count; i++)
        merge->sources[i].watermark = INT64_MAX;
    return release(call, windows, merge);
}

/* ---- The state */

static int make_sources(weir_call *call, int64_t count)
{
    struct merge *merge = weir_state(call);
    if (!(merge->sources = calloc(count, sizeof *merge->sources)))
        return weir_fail(call, "out of memory");
    merge->count = count;
    return WEIR_OK;
}

static int64_t count_sources(weir_call *call)
{
    const struct snet_windows *windows = weir_context(call);
    return windows->source_at < 0  ? 1
           : windows->spec.sources ? windows->spec.sources
                                   : weir_ranks(call);
}

static int create(weir_call *call)
{
    struct merge *merge = weir_state(call);
    int status = make_sources(call, count_sources(call));
    merge->next = 1;
    for (int64_t i = 0; i < merge->count; i++)
        merge->sources[i].watermark = INT64_MIN;
    return status;
}

static bool put(weir_call *call, int64_t word)
{
    return weir_save(call, &word, sizeof word) == WEIR_OK;
}

static bool get(weir_call *call, int64_t *word)
{
    return weir_load(call, word, sizeof *word) == WEIR_OK;
}

static bool put_held(weir_call *call, const struct snet_windows *windows, const struct held *held)
{
    bool good = put(call, held->watermark);
    for (int i = 0; good && i < windows->count; i++) {
        const weir_field *field = held->values[i].as.field;
        good = windows->kinds[i] != WEIR_BORROWED_FIELD
                   ? put(call, held->values[i].as.tag)
                   : put(call, (int64_t)weir_size(field)) &&
                         weir_save(call, weir_data(field), weir_size(field)) == WEIR_OK;
    }
    return good;
}

static bool get_held(weir_call *call, const struct snet_windows *windows, struct source *source)
{
    struct held *held = append(windows, source);
    if (!held)
        return !weir_fail(call, "out of memory");
    bool good = get(call, &held->watermark);
    int64_t word;
    for (int i = 0; good && i < windows->count && (good = get(call, &word)); i++) {
        held->values[i] = (weir_value){windows->kinds[i], {word}};
        if (windows->kinds[i] != WEIR_BORROWED_FIELD)
            continue;
        weir_field *field = weir_field_new(NULL, word);
        held->values[i] = WEIR_VALUE(field);
        good =
            !(field ? weir_load(call, weir_data(field), word) : weir_fail(call, "out of memory"));
    }
    ((struct merge *)weir_state(call))->held_bytes += good ? bytes_of(windows, held) : 0;
    return good;
}

/* A word before each held record says that there is one. */
static int save(weir_call *call)
{
    const struct merge *merge = weir_state(call);
    bool good = put(call, merge->next) && put(call, merge->last) && put(call, merge->count);
    for (int64_t i = 0; good && i < merge->count; i++) {
        good = put(call, merge->sources[i].watermark);
        for (const struct held *held = merge->sources[i].first; good && held; held = held->next)
            good = put(call, true) && put_held(call, weir_context(call), held);
        good = good && put(call, false);
    }
    return good ? WEIR_OK : WEIR_FAILED;
}

static int load(weir_call *call)
{
    struct merge *merge = weir_state(call);
    int64_t count, more;
    bool good = get(call, &merge->next) && get(call, &merge->last) && get(call, &count);
    if (good && count != count_sources(call))
        return weir_fail(call, "it was saved with %" PRId64 " sources, but now has %" PRId64, count,
                         count_sources(call));
    good = good && make_sources(call, count) == WEIR_OK;
    for (int64_t i = 0; good && i < count; i++) {
        good = get(call, &merge->sources[i].watermark);
        while (good && (good = get(call, &more)) && more)
            good = get_held(call, weir_context(call), &merge->sources[i]);
    }
    return good ? WEIR_OK : WEIR_FAILED;
}

static void destroy(void *state, void *context)
{
    const struct snet_windows *windows = context;
    struct merge *merge = state;
    for (int64_t i = 0; i < merge->count; i++)
        for (struct held *held; (held = merge->sources[i].first); free(held)) {
            merge->sources[i].first = held->next;
            for (int j = 0; j < windows->count; j++)
                if (held->values[j].kind == WEIR_OWNED_FIELD)
                    weir_field_release((weir_field *)held->values[j].as.field);
        }
    free(merge->sources);
}

weir_box_spec snet_watermark_box(void)
{
    return (weir_box_spec){.size = sizeof(weir_box_spec),
                           .call = receive,
                           .state_size = sizeof(struct merge),
                           .create = create,
                           .finish = finish,
                           .save = save,
                           .load = load,
                           .destroy = destroy};
}
