#include "ending.h"

#include "../input/parse.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* Whether the first line agrees with the rest: as many edges follow, among no more vertices. A list
 * that has each edge in both directions may count it once. */
static bool counts_fit(const dialect *spelling, uint64_t entries, const numbering *seen)
{
    if (!spelling->has_entries)
        return seen->count <= spelling->vertices;
    if (entries == 0 || seen->count > spelling->vertices)
        return false;
    return spelling->entries == entries ||
           (seen->count == spelling->vertices && 2 * spelling->entries == entries &&
            !numbering_has(seen, spelling->entries));
}

/* As they would be in a file that is cut short: larger than the truth, and ids of nothing else. */
static bool may_be_wrong_counts(const dialect *spelling, uint64_t entries, const numbering *seen)
{
    return entries > 0 && spelling->vertices >= seen->count &&
           spelling->entries >= spelling->vertices / 2 && !numbering_has(seen, spelling->entries) &&
           (spelling->vertices == seen->count || !numbering_has(seen, spelling->vertices));
}

static void note_held_line(const job *work, const dialect *spelling, const char *reading)
{
    if (!work->quiet)
        fprintf(stderr, "weir-graph: %s: line %" PRIu64 ": took '%s' %s (see --counts)\n",
                input_name(work), spelling->counts_line, spelling->held, reading);
}

static int parse_held_line(weir_call *call, const dialect *spelling, input_rest *rest)
{
    char line[sizeof spelling->held + PARSE_SLACK] = {0};
    char *end = stpcpy(stpcpy(line, spelling->held), "\n");
    rest->weighted = dialect_has_weights(spelling);
    parsed found = {.ends = rest->ends, .weights = rest->weighted ? &rest->weight : NULL};
    weir_error error;
    if (parse_block(spelling, (span){line, end}, spelling->counts_line, &found, &error))
        return weir_fail(call, "%s: %s; if it holds counts, add --counts yes",
                         input_name(weir_context(call)), error.message);
    rest->edges = found.edges;
    return WEIR_OK;
}

int end_of_input(weir_call *call, const dialect *spelling, uint64_t entries, const numbering *seen,
                 input_rest *rest)
{
    const job *work = weir_context(call);
    *rest = (input_rest){0};
    if (spelling->format == FORMAT_MATRIX) {
        rest->vertices = spelling->vertices;
        if (entries == spelling->entries)
            return WEIR_OK;
        return weir_fail(
            call, "%s: line %" PRIu64 ": promises %" PRIu64 " entries, but %" PRIu64 " follow",
            input_name(work), spelling->counts_line, spelling->entries, entries);
    }
    if (!spelling->counts_line || work->counts == COUNTS_YES)
        return WEIR_OK;
    if (work->counts == COUNTS_AUTO && counts_fit(spelling, entries, seen)) {
        note_held_line(work, spelling, "as counts, not as an edge");
        return WEIR_OK;
    }
    if (work->counts == COUNTS_AUTO && may_be_wrong_counts(spelling, entries, seen))
        note_held_line(work, spelling, "as an edge, since the rest does not have those counts");
    return parse_held_line(call, spelling, rest);
}
