/* Deals edges to the shards, and settles what can be known only at the end of the file. */
#include "boxes.h"

#include "../input/parse.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { IDS_AT_ONCE = 1024 };

typedef struct loading {
    dealer dealer;
    uint64_t entries; /* lines of edges so far */
    unsigned range;   /* id_range */
} loading;

static int dealing_failed(const loading *self, const outbox *out, const char *cause)
{
    if (self->dealer.vertices.count > MOST_VERTICES)
        return weir_fail(out->call, "%s: more than the limit of %u vertices",
                         input_name(weir_context(out->call)), MOST_VERTICES);
    return outbox_failure(out, cause);
}

/* Every row of a matrix is a vertex, even an empty one. */
static int end_matrix(loading *self, const dialect *spelling, outbox *out)
{
    if (self->entries != spelling->entries)
        return weir_fail(
            out->call, "%s: line %" PRIu64 ": promises %" PRIu64 " entries, but %" PRIu64 " follow",
            input_name(weir_context(out->call)), spelling->counts_line, spelling->entries,
            self->entries);
    uint64_t ids[IDS_AT_ONCE];
    for (uint64_t next = 1; next <= spelling->vertices;) {
        size_t count = 0;
        while (count < IDS_AT_ONCE && next <= spelling->vertices)
            ids[count++] = next++;
        if (!deal_vertices(&self->dealer, ids, count))
            return dealing_failed(self, out, "");
    }
    return WEIR_OK;
}

/* Whether the first line agrees with the rest: as many edges follow, among no more vertices. */
static bool counts_fit(const loading *self, const dialect *spelling)
{
    bool edges_fit = spelling->entries == self->entries && self->entries > 0;
    return (edges_fit || !spelling->has_entries) &&
           self->dealer.vertices.count <= spelling->vertices;
}

static int end_held_line(loading *self, const dialect *spelling, outbox *out)
{
    const job *work = weir_context(out->call);
    if (work->counts == COUNTS_YES)
        return WEIR_OK;
    if (work->counts == COUNTS_AUTO && counts_fit(self, spelling)) {
        if (!work->quiet)
            fprintf(stderr,
                    "weir-graph: %s: line %" PRIu64 ": took '%s' as counts and not as an edge "
                    "(see --counts)\n",
                    input_name(work), spelling->counts_line, spelling->held);
        return WEIR_OK;
    }
    char line[sizeof spelling->held + PARSE_SLACK] = {0};
    char *end = stpcpy(stpcpy(line, spelling->held), "\n");
    uint64_t ends[2];
    double weight;
    parsed found = {.ends = ends, .weights = dialect_has_weights(spelling) ? &weight : NULL};
    weir_error error;
    if (parse_block(spelling, (span){line, end}, spelling->counts_line, &found, &error))
        return weir_fail(out->call, "%s: %s; if it holds counts, add --counts yes",
                         input_name(work), error.message);
    if (!deal_edges(&self->dealer, ends, found.weights, 1, &out->post))
        return dealing_failed(self, out, "");
    return WEIR_OK;
}

static int end_input(loading *self, const dialect *spelling, outbox *out)
{
    job *work = weir_context(out->call);
    int status = spelling->format == FORMAT_MATRIX ? end_matrix(self, spelling, out)
                 : spelling->counts_line           ? end_held_line(self, spelling, out)
                                                   : WEIR_OK;
    if (status)
        return status;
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
    self->dealer.shards = shard_count(call);
    self->dealer.method = work->partition;
    self->dealer.undirected = work->undirected || work->kernel->undirected || spelling->symmetric;
    self->entries += edges;
    self->range |= (unsigned)weir_tag(call, 3);

    outbox out = outbox_open(call);
    if (!deal_vertices(&self->dealer, weir_data(lone), weir_size(lone) / sizeof(uint64_t)) ||
        !deal_edges(&self->dealer, weir_data(ends), weir_size(weights) ? weir_data(weights) : NULL,
                    edges, &out.post))
        return dealing_failed(self, &out, "");
    return weir_tag(call, 5) ? end_input(self, spelling, &out) : WEIR_OK;
}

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
                         .destroy = destroy, .flags = WEIR_ON_FIRST_RANK);
}
