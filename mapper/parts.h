/* Cutting a graph into parts of equal weight, as gpmetis does. */
#ifndef MAPPER_PARTS_H
#define MAPPER_PARTS_H

#include "mapper/map.h"

/* Finds a small cut with one part for each node of `platform`, which has no links, and the
 * capacities from mapper_share_capacity. No part is empty unless the tasks are too few or pinned.
 *
 * Each part gets at most mapper_part_capacity of the demand, or of each of the graph's constraints.
 * Where that cannot be met the result is the most even one found, and it is no failure.
 * `least` may be NULL, and gets the demand below which no part was allowed to fall. */
int mapper_cut_into_parts(const mapper_graph *graph, const mapper_platform *platform,
                          double imbalance, const mapper_options *options, int *placement,
                          double *least, weir_error *error);

#endif
