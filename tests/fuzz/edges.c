/* Edge lists, adjacency lists and Matrix Market stay within the room that weir-graph gives them. */
// Links: apps/graph/memory.c apps/graph/input/*.c
#include "target.h"

#include "apps/graph/input/parse.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static int parse_body(const dialect *spelling, span body, uint64_t first_line, weir_error *error)
{
    size_t lines = 0;
    for (const char *at = body.start; at < body.end; at++)
        lines += *at == '\n';
    size_t room = most_edges(spelling, (size_t)(body.end - body.start), lines);
    parsed found = {.ends = allocate(2 * room, sizeof(uint64_t))};
    if (dialect_has_weights(spelling))
        found.weights = allocate(room, sizeof(double));
    int status = parse_block(spelling, body, first_line, &found, error);
    for (size_t i = 0; status == WEIR_OK && found.weights && i < found.edges; i++)
        assert(isfinite(found.weights[i]));
    free(found.ends);
    free(found.weights);
    buffer_clear(&found.lone);
    return status;
}

static int parse_text(dialect *spelling, span text, weir_error *error)
{
    for (uint64_t number = 1; text.start < text.end; number++) {
        const char *end = strchr(text.start, '\n');
        if (dialect_learn(spelling, (span){text.start, end}, number, error) != WEIR_OK)
            return WEIR_FAILED;
        if (spelling->settled)
            return parse_body(spelling, text, number, error);
        text.start = end + 1;
    }
    return dialect_end(spelling, error);
}

void fuzz(const char *data, size_t size)
{
    /* The text reader lets neither of these through. */
    if (size == 0 || memchr(data, '\0', size) || memchr(data, '\r', size))
        return;
    dialect spelling = dialect_new(data[0] & 2 ? FORMAT_ADJACENCY : FORMAT_EDGES, data[0] & 1);
    char *text = calloc(size + PARSE_SLACK, 1);
    memcpy(text, data + 1, size - 1);
    text[size - 1] = '\n';
    weir_error error = {""};
    int status = parse_text(&spelling, (span){text, text + size}, &error);
    assert(status == WEIR_OK || error.message[0]);
    free(text);
}
