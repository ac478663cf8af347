/* Parsing the body of a file. Blocks of lines are independent, so they can be parsed in parallel,
 * unless vertices have names. */
#ifndef APPS_GRAPH_PARSE_H
#define APPS_GRAPH_PARSE_H

#include "dialect.h"
#include "names.h"

/* The parser reads whole words, so this many bytes must follow a block. */
enum { PARSE_SLACK = 32 };

/* The caller provides the room for the arrays. */
typedef struct parsed {
    uint64_t *ends;  /* the source and the target of each edge */
    double *weights; /* or NULL if there are none, or they are not wanted */
    size_t edges;
    buffer lone;       /* uint64_t ids of vertices that are listed without an edge */
    unsigned range;    /* id_range */
    name_table *names; /* for a dialect that has names */
} parsed;

/* How many edges there can be in a block. */
static inline size_t most_edges(const dialect *spelling, size_t bytes, size_t lines)
{
    if (spelling->format == FORMAT_ADJACENCY)
        return bytes / 2;
    return spelling->kind == NO_COLUMN ? lines : 2 * lines;
}

/* Every line of `block` ends in a line feed. Failures are described without the file's name. */
int parse_block(const dialect *spelling, span block, uint64_t first_line, parsed *out,
                weir_error *error);

#endif
