/* How a file spells its graph, as learnt from its first lines. */
#ifndef APPS_GRAPH_DIALECT_H
#define APPS_GRAPH_DIALECT_H

#include "cells.h"

#include <weir/status.h>

/* Matrix Market is never asked for, since its first line announces it. */
typedef enum format { FORMAT_EDGES, FORMAT_ADJACENCY, FORMAT_MATRIX } format;

enum { NO_COLUMN = -1 };

/* Plain data, so that it can travel with each block of lines. */
typedef struct dialect {
    format format;
    bool symmetric;             /* each entry of the matrix stands for two */
    bool wants_weights;         /* the kernel uses them */
    int source, target, weight; /* columns */
    int numbers;                /* on each line of edges */
    uint64_t model_line;        /* that showed how many */

    /* The counts that the file states. For a list they may yet turn out to be an edge, so the line
     * is kept. */
    uint64_t counts_line, vertices, entries;
    bool has_entries;
    char held[80];

    int title_lines;
    bool named_columns;
    bool settled; /* the lines from here on are the body */
} dialect;

dialect dialect_new(format kind, bool wants_weights);

/* Learns from the next line, which belongs to the body if `settled` is then set. Failures are
 * described without the name of the file. */
int dialect_learn(dialect *self, span line, uint64_t number, weir_error *error);

/* Settles a file that has ended without a body. */
int dialect_end(dialect *self, weir_error *error);

/* Describes a fault on a line, and returns WEIR_FAILED. */
int line_fault(weir_error *error, uint64_t line, const char *format, ...) WEIR_PRINTF(3, 4);

#endif
