/* Telling a graph in METIS's format from a list. The format has no mark of its own, so only the
 * whole file can prove it; but nearly every list is ruled out within its first lines. */
#ifndef APPS_GRAPH_METIS_H
#define APPS_GRAPH_METIS_H

#include "cells.h"

/* Set `named`, and zero the rest. */
typedef struct metis_probe {
    bool named; /* the file's name ends as those of METIS do */
    bool ruled_out;

    uint64_t vertices, edges;
    int header_width;   /* its numbers, or 0 before it */
    int vertex_numbers; /* on a line before the neighbours */
    bool edge_weights;

    uint64_t lines, filled, numbers; /* after the header */
    uint64_t width;                  /* of the first filled line */
    bool ragged;                     /* another has a different width */
} metis_probe;

bool has_metis_name(const char *path);

void metis_probe_line(metis_probe *self, span line);

/* Whether the lines have exactly the numbers that the header promises. */
bool metis_probe_adds_up(const metis_probe *self);

#endif
