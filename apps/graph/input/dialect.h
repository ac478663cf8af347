/* How a file spells its graph. */
#ifndef APPS_GRAPH_DIALECT_H
#define APPS_GRAPH_DIALECT_H

#include "numbers.h"

#include <weir/status.h>

/* The last two are never asked for, since their files declare them. */
typedef enum format {
    FORMAT_AUTO,
    FORMAT_EDGES,
    FORMAT_ADJACENCY,
    FORMAT_METIS,
    FORMAT_MATRIX,
    FORMAT_DIMACS
} format;

typedef enum id_kind { IDS_AUTO, IDS_NUMBERS, IDS_NAMES, IDS_BIPARTITE } id_kind;

enum { NO_COLUMN = -1 };

/* Plain data, so that it can travel with each block of lines. */
typedef struct dialect {
    format format;
    id_kind ids;
    bool symmetric;     /* each edge stands for both directions */
    bool wants_weights; /* the kernel uses them */
    decimal_mark decimal;

    char separator;             /* as for row_split_at, or 0 for that of row_split */
    char letter;                /* that starts each edge in DIMACS, or 0 */
    int source, target, weight; /* columns */
    int kind;                   /* Gephi's column that says which edges are undirected */
    bool attributes;            /* lines end in a dictionary */
    char weight_key[64];        /* in that, or empty */

    /* What a line of edges must be like. */
    bool chosen_columns; /* by their names or by an option, so other columns may hold anything */
    int header_cells;    /* 0 without a header */
    int cells, numbers;  /* on the first line of edges */
    uint64_t model_line; /* which is this one */
    char header[80];     /* its start */

    /* The counts that the file states. For a list they may yet turn out to be an edge, so the line
     * is kept. */
    uint64_t counts_line, vertices, entries;
    bool has_entries;
    char held[80];
} dialect;

static inline bool dialect_has_weights(const dialect *spelling)
{
    return spelling->wants_weights && (spelling->weight != NO_COLUMN || spelling->weight_key[0]);
}

static inline bool dialect_has_names(const dialect *spelling)
{
    return spelling->ids == IDS_NAMES || spelling->ids == IDS_BIPARTITE;
}

/* Whether the file has stated its counts beyond doubt. Its ids then run from 1 to `vertices`. */
static inline bool dialect_is_declared(const dialect *spelling)
{
    return spelling->format >= FORMAT_METIS;
}

/* Splits a line, which has no cells if it is blank or a comment. Returns its dictionary. */
span dialect_split(const dialect *spelling, span line, row *cells);

/* The line without its comment, where the cells may be names. */
span named_content(span line);

/* Fails if a declared file has not brought the entries that it promised. */
int dialect_check_entries(const dialect *spelling, uint64_t entries, weir_error *error);

/* Describes a fault on a line, without the name of the file, and returns WEIR_FAILED. */
int line_fault(weir_error *error, uint64_t line, const char *format, ...) WEIR_PRINTF(3, 4);

#endif
