/* Graphs, platforms and mappings as JSON values and as files. docs/formats.md has the formats. */
#ifndef MAPPER_FILES_H
#define MAPPER_FILES_H

#include "mapper/evaluate.h"

#include <jansson.h>

typedef struct mapper_source {
    const char *name; /* for messages; the readers of files take it as the path, or "-" */
    void (*warn)(const char *message, void *context); /* may be NULL */
    void *warn_context;
} mapper_source;

/* A reader that fails leaves nothing to free. What it makes does not point into the JSON value.
 * A writer returns NULL when out of memory; write its value to a file with base_json_write, after
 * adding any keys of your own. "tasks" and "streams" are in the order of the arrays.
 *
 * Nodes are named by `platform`. Where that is NULL, node i is "n<i>". */

int mapper_platform_from_json(const mapper_source *source, const json_t *value,
                              mapper_platform *platform, weir_error *error);
int mapper_platform_read(const mapper_source *source, mapper_platform *platform, weir_error *error);
json_t *mapper_platform_to_json(const mapper_platform *platform);

int mapper_graph_from_json(const mapper_source *source, const json_t *value,
                           const mapper_platform *platform, mapper_graph *graph, weir_error *error);
/* Takes JSON or METIS, whichever the file holds. */
int mapper_graph_read(const mapper_source *source, const mapper_platform *platform,
                      mapper_graph *graph, weir_error *error);
/* The same from the file's text, which it frees. If that is NULL it reads the file. */
int mapper_graph_parse(const mapper_source *source, char *text, const mapper_platform *platform,
                       mapper_graph *graph, weir_error *error);
json_t *mapper_graph_to_json(const mapper_graph *graph, const mapper_platform *platform);

/* Reads the "placement" of a mapping or summary. A task that it leaves out gets MAPPER_ANYWHERE;
 * one that the graph does not have is refused. */
int mapper_placement_from_json(const mapper_source *source, const json_t *value,
                               const mapper_graph *graph, const mapper_platform *platform,
                               int *placement, weir_error *error);
/* Takes JSON or a METIS partition file. */
int mapper_placement_read(const mapper_source *source, const mapper_graph *graph,
                          const mapper_platform *platform, int *placement, weir_error *error);
/* Without an `evaluation` the mapping has only its placement. */
json_t *mapper_mapping_to_json(const mapper_graph *graph, const mapper_platform *platform,
                               const int *placement, const mapper_evaluation *evaluation);

#endif
