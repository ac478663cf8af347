/* Placing the tasks of a weighted graph on the nodes of a platform, without running anything. */
#ifndef WEIR_MAPPER_H
#define WEIR_MAPPER_H

#include "status.h"
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Zero means the default everywhere. The same options give the same result unless `seconds` is
 * set. */
typedef struct weir_map_options {
    size_t size;    /* sizeof(weir_map_options); use WEIR_MAP_OPTIONS_INIT */
    uint64_t seed;  /* of the random choices */
    int runs;       /* independent searches, spread over cores; default 1 */
    int quick;      /* for the cut: one pass, at about the speed and quality of METIS */
    double seconds; /* keep looking for a better result for this long */
} weir_map_options;

#define WEIR_MAP_OPTIONS_INIT                                                                      \
    {                                                                                              \
        .size = sizeof(weir_map_options)                                                           \
    }

/* Cuts a graph into `parts` with little edge weight between them, and writes each vertex's part.
 * No part weighs more than 1 + `imbalance` times an equal share; if that cannot be, it fails.
 *
 * The neighbours of v are neighbours[offsets[v]] up to neighbours[offsets[v + 1]]. Each entry is an
 * edge of its own, so the graph may be directed or symmetric, with loops and repeats. Either array
 * of weights may be NULL for all 1, and so may `options`. */
int weir_partition(size_t vertex_count, const uint64_t *offsets, const uint32_t *neighbours,
                   const double *vertex_weights, const double *edge_weights, int parts,
                   double imbalance, const weir_map_options *options, int *part, weir_error *error);

#ifdef __cplusplus
}
#endif
#endif
