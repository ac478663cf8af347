/* Deals edges to the shards, and settles what can be known only at the end of the file. */
#include "boxes.h"

#include "ending.h"

enum {
    IDS_AT_ONCE = 1024,
    LEAST_SHARDS = 16,
    SHARDS_PER_WORKER = 4,
    TEXT_PER_SHARD = 8 << 20,
    MOST_SHARDS_BY_SIZE = 128
};

typedef struct loading {
    dealer dealer;
    uint64_t entries; /* lines of edges so far */
    unsigned range;   /* id_range */
} loading;

/* Shards are what the mapper moves, so each worker has several. A large graph gets more, so that
 * the vertices of one fit a core's cache; but the fewer they are, the more changes combine. */
static uint32_t shard_count(const job *work, int workers)
{
    if (work->shards)
        return work->shards;
    uint32_t count = LEAST_SHARDS;
    while (count < MOST_SHARDS_BY_SIZE && work->text_size / count > TEXT_PER_SHARD)
        count *= 2;
    while (count < MOST_SHARDS && count < SHARDS_PER_WORKER * (uint32_t)workers)
        count *= 2;
    return count;
}

static int dealing_failed(const loading *self, const outbox *out, const char *cause)
{
    if (self->dealer.vertices.count > MOST_VERTICES)
        return weir_fail(out->call, "%s: more than the limit of %u vertices",
                         input_name(weir_context(out->call)), MOST_VERTICES);
    return outbox_failure(out, cause);
}

static bool deal_rest(loading *self, const input_rest *rest, outbox *out)
{
    uint64_t ids[IDS_AT_ONCE];
    for (uint64_t next = 1; next <= rest->vertices;) {
        size_t count = 0;
        while (count < IDS_AT_ONCE && next <= rest->vertices)
            ids[count++] = next++;
        if (!deal_vertices(&self->dealer, ids, count))
            return false;
    }
    return rest->edges == 0 ||
           deal_edges(&self->dealer, rest->ends, rest->weighted ? &rest->weight : NULL, rest->edges,
                      &out->post);
}

static int end_input(loading *self, const dialect *spelling, outbox *out)
{
    job *work = weir_context(out->call);
    input_rest rest;
    int status = end_of_input(out->call, spelling, self->entries, &self->dealer.vertices, &rest);
    if (status)
        return status;
    if (!deal_rest(self, &rest, out))
        return dealing_failed(self, out, "");
    if (self->range == (IDS_NEGATIVE | IDS_ABOVE_SIGNED))
        return weir_fail(out->call, "%s: has both negative ids and ids of 2^63 or more",
                         input_name(work));
    if (work->given.has_source && !numbering_has(&self->dealer.vertices, work->given.source))
        return weir_fail(out->call, "%s: has no vertex %s to be the source", input_name(work),
                         work->source);
    work->signed_ids = self->range & IDS_NEGATIVE;
    weir_error error = {""};
    if (!deal_finish(&self->dealer, &out->post, &error))
        return dealing_failed(self, out, error.message);
    dealer_clear(&self->dealer);
    return WEIR_OK;
}

static int deal(weir_call *call)
{
    const job *work = weir_context(call);
    const weir_field *ends = weir_get(call, 0), *weights = weir_get(call, 1),
                     *lone = weir_get(call, 2);
    const dialect *spelling = weir_data(weir_get(call, 4));
    size_t edges = weir_size(ends) / (2 * sizeof(uint64_t));
    loading *self = weir_state(call);
    if (!self->dealer.shards) /* a resumed run keeps the number, whatever its workers */
        self->dealer.shards = shard_count(work, weir_workers(call));
    self->dealer.method = work->partition;
    self->dealer.searches = may_search(work->kernel, &work->given) && !work->has_devices;
    self->dealer.whole = work->whole;
    self->dealer.undirected = work->undirected || work->kernel->undirected || spelling->symmetric;
    self->entries += edges;
    self->range |= (unsigned)weir_tag(call, 3);

    outbox out = outbox_open(call, self->dealer.shards);
    if (!deal_vertices(&self->dealer, weir_data(lone), weir_size(lone) / sizeof(uint64_t)) ||
        !deal_edges(&self->dealer, weir_data(ends), weir_size(weights) ? weir_data(weights) : NULL,
                    edges, &out.post))
        return dealing_failed(self, &out, "");
    return weir_tag(call, 5) ? end_input(self, spelling, &out) : WEIR_OK;
}

static void loading_state(weir_call *call, archive *file)
{
    loading *self = weir_state(call);
    ARCHIVE(file, self->entries);
    ARCHIVE(file, self->range);
    dealer_archive(&self->dealer, file);
}
DEFINE_SAVE_AND_LOAD(loading_state)

static void destroy(void *state, void *context)
{
    (void)context;
    dealer_clear(&((loading *)state)->dealer);
}

weir_net *deal_box(job *work)
{
    return weir_box_with(.name = "deal",
                         .signature = "(ends, weights, lone, <range>, dialect, <last>)"
                                      " -> (message, <to>)",
                         .call = deal, .context = work, .state_size = sizeof(loading),
                         .save = loading_state_save, .load = loading_state_load, .destroy = destroy,
                         .flags = WEIR_ON_FIRST_RANK);
}
