/* What can be known about the input only once all of its edges have been seen. */
#ifndef APPS_GRAPH_BOXES_ENDING_H
#define APPS_GRAPH_BOXES_ENDING_H

#include "boxes.h"

/* What the file adds to the graph besides its blocks. */
typedef struct input_rest {
    uint64_t vertices; /* the ids from 1 to this are vertices, even without edges */
    size_t edges;      /* 1 if a first line that looked like counts has proved to be an edge */
    uint64_t ends[2];
    double weight;
    bool weighted;
} input_rest;

/* Checks the file's counts against the `entries` and `seen` vertices of its blocks, and says how
 * the file was read. Returns the status for the box. */
int end_of_input(weir_call *call, const dialect *spelling, uint64_t entries, const numbering *seen,
                 input_rest *rest);

#endif
