/* Placing the tasks of a weighted graph on the nodes of a platform, without running anything.
 * docs/mapper.md describes the model and the algorithms.
 *
 * Any thread may call these. They only borrow their arguments, and you provide the arrays for
 * results. A wrong option gives WEIR_USAGE, and a bad file or no memory WEIR_FAILED. */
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
    size_t size;           /* sizeof(weir_map_options); use WEIR_MAP_OPTIONS_INIT */
    uint64_t seed;         /* of the random choices */
    int runs;              /* independent searches, spread over cores; default 1 */
    int quick;             /* for the cut: one light pass, for very large graphs */
    double seconds;        /* keep looking for a better result for this long */
    const char *objective; /* "throughput" or "cut" */
    const char *algorithm; /* "auto", "sa"; "ca", "kla" for throughput; "mlkl", "klsa" for cut */
    const int *from;       /* a placement to refine, with -1 for a task that has no node yet */
    int paper_model;       /* no limit of one core for a task, no NIC caps, no cost of sending */
} weir_map_options;

#define WEIR_MAP_OPTIONS_INIT WEIR_SIZED_(weir_map_options)

/* A graph and a platform. Tasks and nodes are numbered from 0 in the order given, and a placement
 * is an array with the node of each task. Any number of threads may use a problem at once. */
typedef struct weir_problem weir_problem;

/* Reads a graph (JSON or METIS) and a platform, into a problem that you free. `warn` may be
 * NULL. */
int weir_problem_read(const char *graph_path, const char *platform_path,
                      void (*warn)(const char *message, void *context), void *warn_context,
                      weir_problem **problem, weir_error *error);

/* The same from JSON text in memory. */
int weir_problem_parse(const char *graph, const char *platform,
                       void (*warn)(const char *message, void *context), void *warn_context,
                       weir_problem **problem, weir_error *error);

/* NULL is ignored. */
void weir_problem_free(weir_problem *problem);

int weir_problem_task_count(const weir_problem *problem);

/* NULL for a number that is out of range. The problem keeps the names. */
const char *weir_problem_task_name(const weir_problem *problem, int task);
const char *weir_problem_node_name(const weir_problem *problem, int node);

/* Finds a placement. Pins always hold, and the cut objective fails unless capacities do.
 * `options` may be NULL. */
int weir_problem_map(const weir_problem *problem, const weir_map_options *options, int *placement,
                     weir_error *error);

typedef struct weir_map_figures {
    size_t size;          /* set this to sizeof(weir_map_figures) */
    double throughput;    /* inputs a second; 0 if a stream has no link */
    double bound;         /* no placement has more throughput */
    double cut;           /* bytes between nodes, each times the cost of its link */
    char bottleneck[256]; /* such as "task fft" or "link n0-n1" */
} weir_map_figures;

/* Works out what a placement achieves. Of the options, which may be NULL, only the model counts. */
int weir_problem_evaluate(const weir_problem *problem, const weir_map_options *options,
                          const int *placement, weir_map_figures *figures, weir_error *error);

/* Cuts a graph into `parts` with little edge weight between them, and writes each vertex's part.
 * No part weighs more than 1 + `imbalance` times an equal share; if that cannot be, it fails. No
 * part is empty unless the vertices are too few.
 *
 * The neighbours of v are neighbours[offsets[v]] up to neighbours[offsets[v + 1]]. Each entry is an
 * edge of its own, so the graph may be directed or symmetric, with loops and repeats. Either array
 * of weights may be NULL for all 1, and so may `options`, whose objective is ignored. */
int weir_partition(size_t vertex_count, const uint64_t *offsets, const uint32_t *neighbours,
                   const double *vertex_weights, const double *edge_weights, int parts,
                   double imbalance, const weir_map_options *options, int *part, weir_error *error);

/* Takes an edge between vertices numbered from 0. Any status but WEIR_OK ends the visits. */
typedef int weir_edge_visitor(void *context, uint32_t from, uint32_t to, double weight);

/* Checks the whole text of a graph in METIS's format, which has LF line ends as from
 * weir_text_read. Then it visits each edge once, but for loops, and returns the last visit's
 * status. `name` is for messages. */
int weir_metis_parse(const char *name, const char *text, size_t *vertex_count,
                     weir_edge_visitor *visit, void *context, weir_error *error);

#ifdef __cplusplus
}
#endif
#endif
