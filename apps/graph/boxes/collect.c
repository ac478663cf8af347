/* The way out: gathers the shards' results, and has them printed in order. */
#include "boxes.h"

#include "../clock.h"
#include "../results.h"
#include "../shard/shard.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

enum { RESULTS_AT_ONCE = 8192 };

typedef struct collection {
    buffer results;
    effort total;
    uint32_t shards; /* heard from */
} collection;

static void add_effort(effort *total, const effort *part)
{
    total->vertices += part->vertices;
    total->edges += part->edges;
    total->updates += part->updates;
    total->device_updates += part->device_updates;
    total->messages += part->messages;
    total->remote_bytes += part->remote_bytes;
    total->rounds = part->rounds > total->rounds ? part->rounds : total->rounds;
    total->seconds = fmax(total->seconds, part->seconds);
    total->change = part->change;
}

static void print_stats(const job *work, const collection *self)
{
    const effort *total = &self->total;
    fprintf(stderr,
            "vertices: %" PRIu64 "\nedges: %" PRIu64 "\nshards: %" PRIu32 "\nrounds: %" PRIu64
            "\nupdates: %" PRIu64 "\nedges followed: %" PRIu64 "\nbytes between ranks: %" PRIu64
            "\nchange left: %.3g\nseconds loading: %.4f\nseconds solving: %.4f\n",
            total->vertices, total->edges, self->shards, total->rounds, total->updates,
            total->messages, total->remote_bytes, total->change,
            seconds_now() - work->started - total->seconds, total->seconds);
    if (work->has_devices || total->device_updates)
        fprintf(stderr, "updates on devices: %" PRIu64 "\n", total->device_updates);
}

static int emit_in_order(weir_call *call, collection *self)
{
    const job *work = weir_context(call);
    result *results = self->results.data;
    size_t count = self->results.size / sizeof *results;
    if (!results_arrange(results, count, work->kernel, work->signed_ids, &work->names))
        return weir_fail(call, "out of memory");
    int status = WEIR_OK;
    buffer names = {0};
    for (size_t first = 0; status == WEIR_OK && first < count; first += RESULTS_AT_ONCE) {
        size_t some = count - first < RESULTS_AT_ONCE ? count - first : RESULTS_AT_ONCE;
        names.size = 0;
        status = results_list_names(results + first, some, work->kernel, &work->names, &names)
                     ? weir_emit(call, 0, weir_field_new(results + first, some * sizeof *results),
                                 weir_field_new(names.data, names.size), work->signed_ids)
                     : weir_fail(call, "out of memory");
    }
    buffer_clear(&names);
    return status;
}

static int collect(weir_call *call)
{
    const job *work = weir_context(call);
    collection *self = weir_state(call);
    const weir_field *results = weir_get(call, 0);
    if (!buffer_append(&self->results, weir_data(results), weir_size(results)))
        return weir_fail(call, "out of memory");
    const effort *part = weir_data(weir_get(call, 1));
    add_effort(&self->total, part);
    if (++self->shards < part->shards)
        return WEIR_OK;
    if (work->stats)
        print_stats(work, self);
    return emit_in_order(call, self);
}

static void destroy(void *state, void *context)
{
    (void)context;
    buffer_clear(&((collection *)state)->results);
}

weir_net *collect_box(job *work)
{
    return weir_box_with(.name = "collect",
                         .signature = "(results, effort) -> (results, names, <signed>)",
                         .call = collect, .context = work, .state_size = sizeof(collection),
                         .destroy = destroy, .flags = WEIR_ON_FIRST_RANK);
}

static int print(weir_call *call)
{
    const job *work = weir_context(call);
    const weir_field *results = weir_get(call, 0), *names = weir_get(call, 1);
    size_t count = weir_size(results) / sizeof(result);
    weir_field *text = weir_field_new(NULL, count * RESULT_LINE_LIMIT + weir_size(names));
    if (text)
        weir_field_truncate(
            text, results_print(weir_data(results), count, work->kernel, weir_tag(call, 2),
                                weir_size(names) ? weir_data(names) : NULL, weir_data(text)));
    return weir_emit(call, 0, text);
}

weir_net *print_box(job *work)
{
    return weir_box_with(.name = "print", .signature = "(results, names, <signed>) -> (text)",
                         .call = print, .context = work);
}

static int write_text(weir_call *call)
{
    const weir_field *text = weir_get(call, 0);
    return weir_output(call, weir_data(text), weir_size(text));
}

weir_net *write_box(void)
{
    return weir_box("write", "(text) ->", write_text);
}
