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

/* Says in one line how the file was read. `reading` is that of the held line, or NULL. */
static void print_note(const job *work, const dialect *spelling, const char *reading)
{
    char counts[256] = "";
    if (reading)
        snprintf(counts, sizeof counts, "line %" PRIu64 ": took '%s' %s (see --counts)%s",
                 spelling->counts_line, spelling->held, reading, *work->note ? "; " : "");
    if (!work->quiet && (reading || *work->note))
        fprintf(stderr, "weir-graph: %s: %s%s\n", input_name(work), counts, work->note);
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
    const char *reading = NULL;
    weir_error error;
    if (dialect_is_declared(spelling)) {
        rest->vertices = spelling->vertices;
        if (dialect_check_entries(spelling, entries, &error))
            return weir_fail(call, "%s: %s", input_name(work), error.message);
    } else if (spelling->counts_line && counts_fit(spelling, entries, seen)) {
        reading = "as counts, not as an edge";
    } else if (spelling->counts_line) {
        if (may_be_wrong_counts(spelling, entries, seen))
            reading = "as an edge, since the rest does not have those counts";
        int status = parse_held_line(call, spelling, rest);
        if (status)
            return status;
    }
    print_note(work, spelling, reading);
    return WEIR_OK;
}
