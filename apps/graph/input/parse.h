/* Parsing the body of a file. Blocks of lines are independent, so they can be parsed in parallel.
 */
#ifndef APPS_GRAPH_PARSE_H
#define APPS_GRAPH_PARSE_H

#include "../memory.h"
#include "dialect.h"

/* The parser reads whole words, so this many bytes must follow a block. */
enum { PARSE_SLACK = 32 };

/* The caller provides the room for the arrays. */
typedef struct parsed {
    uint64_t *ends;  /* the source and the target of each edge */
    double *weights; /* or NULL if there are none, or they are not wanted */
    size_t edges;
    buffer lone;    /* uint64_t ids of vertices that are listed without an edge */
    unsigned range; /* id_range */
} parsed;

static inline bool dialect_has_weights(const dialect *spelling)
{
    return spelling->wants_weights && spelling->weight != NO_COLUMN;
}

/* How many edges there can be in a block. */
static inline size_t most_edges(const dialect *spelling, size_t bytes, size_t lines)
{
    return spelling->format == FORMAT_ADJACENCY ? bytes / 2 : lines;
}

/* Every line of `block` ends in a line feed. Failures are described without the file's name. */
int parse_block(const dialect *spelling, span block, uint64_t first_line, parsed *out,
                weir_error *error);

#endif
