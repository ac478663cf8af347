/* Parsing the graph and partition files of METIS and Chaco. */
#ifndef MAPPER_FILES_METIS_H
#define MAPPER_FILES_METIS_H

#include "mapper/files.h"

/* Vertex i becomes task "i", with its weight as both seconds and demand. */
int metis_parse_graph(const mapper_source *source, const char *text, mapper_graph *graph,
                      weir_error *error);

int metis_parse_partition(const mapper_source *source, const char *text, int task_count,
                          int node_count, int *placement, weir_error *error);

#endif
