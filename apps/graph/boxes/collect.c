/* The way out: gathers the shards' results, and has them printed in order. */
#include "boxes.h"

#include "../clock.h"
#include "../results.h"
#include "../shard/storage.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { RESULTS_AT_ONCE = 8192 };

typedef struct collection {
    buffer results; /* in order, once all shards are heard from */
    size_t emitted; /* bytes of them */
    effort total;
    uint32_t shards; /* heard from */
    double seconds_loading;
    bool reported;
} collection;

static void add_effort(effort *total, const effort *part)
{
    total->shards = part->shards;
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
            total->messages, total->remote_bytes, total->change, self->seconds_loading,
            total->seconds);
    if (work->has_devices || total->device_updates)
        fprintf(stderr, "updates on devices: %" PRIu64 "\n", total->device_updates);
}

static bool is_complete(const collection *self)
{
    return self->shards > 0 && self->shards == self->total.shards;
}

/* Once in each run, even one that resumes with nothing left to do but print. */
static int report(weir_call *call)
{
    const job *work = weir_context(call);
    collection *self = weir_state(call);
    if (work->stats && is_complete(self) && !self->reported) {
        print_stats(work, self);
        self->reported = true;
    }
    return WEIR_OK;
}

/* A block for each call, and a record round the loop for the next, so that a checkpoint need not
 * wait until all are printed. */
static int emit_block(weir_call *call, collection *self)
{
    const job *work = weir_context(call);
    size_t left = (self->results.size - self->emitted) / sizeof(result);
    size_t count = left < RESULTS_AT_ONCE ? left : RESULTS_AT_ONCE;
    if (count == 0)
        return WEIR_OK;
    const result *block = (result *)((char *)self->results.data + self->emitted);
    self->emitted += count * sizeof *block;
    buffer names = {0};
    int status = results_list_names(block, count, work->kernel, &work->names, &names)
                     ? weir_emit(call, 0, weir_field_new(block, count * sizeof *block),
                                 weir_field_new(names.data, names.size), work->signed_ids)
                     : weir_fail(call, "out of memory");
    buffer_clear(&names);
    return status || count == left ? status : weir_emit(call, 1, 1);
}

static int collect(weir_call *call)
{
    const job *work = weir_context(call);
    collection *self = weir_state(call);
    if (weir_variant(call) == 1)
        return emit_block(call, self);
    const weir_field *results = weir_get(call, 0);
    if (!buffer_append(&self->results, weir_data(results), weir_size(results)))
        return weir_fail(call, "out of memory");
    add_effort(&self->total, weir_data(weir_get(call, 1)));
    self->shards++;
    if (!is_complete(self))
        return WEIR_OK;
    self->seconds_loading = seconds_now() - work->started - self->total.seconds;
    report(call);
    if (!results_arrange(self->results.data, self->results.size / sizeof(result), work->kernel,
                         work->signed_ids, &work->names))
        return weir_fail(call, "out of memory");
    return emit_block(call, self);
}

/* The table may have names from a block that `read` has yet to emit. They keep their ids when that
 * is parsed again. */
static void archive_names(name_table *names, archive *file)
{
    ARCHIVE(file, names->first_id);
    buffer text = names->text;
    archive_buffer(file, &text);
    if (!file->loading)
        return;
    const char *all = text.data;
    archive_expect(file, file->fault || text.size == 0 || all[text.size - 1] == '\0');
    uint64_t id;
    /* As a prefix, since a name's quotes must not be undoubled twice. */
    for (size_t at = 0; !file->fault && at < text.size; at += strlen(all + at) + 1)
        archive_has_memory(file, names_add(names, all + at, (span){all, all}, &id));
    buffer_clear(&text);
}

static void collection_state(weir_call *call, archive *file)
{
    job *work = weir_context(call);
    collection *self = weir_state(call);
    ARCHIVE(file, self->shards);
    effort_archive(&self->total, file);
    ARCHIVE(file, self->seconds_loading);
    buffer rest = self->results;
    if (self->emitted)
        rest = (buffer){(char *)rest.data + self->emitted, .size = rest.size - self->emitted};
    archive_buffer(file, file->loading ? &self->results : &rest);

    archive_moment(file, &work->started);
    ARCHIVE(file, work->signed_ids);
    archive_names(&work->names, file);
}
DEFINE_SAVE_AND_LOAD(collection_state)

/* Having this also gives the box its state from the start, so the names are saved during loading.
 */
static int create(weir_call *call)
{
    ((job *)weir_context(call))->started = seconds_now();
    return WEIR_OK;
}

static void destroy(void *state, void *context)
{
    (void)context;
    buffer_clear(&((collection *)state)->results);
}

weir_net *collect_box(job *work)
{
    return weir_box_with(
            .name = "collect",
            .signature = "(results, effort) | (<more>) -> (results, names, <signed>) | (<more>)",
            .call = collect, .context = work, .state_size = sizeof(collection), .create = create,
            .save = collection_state_save, .load = collection_state_load, .commit = report,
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
