/* Checking the public options, and turning them into the mapper's own. */
#ifndef MAPPER_OPTIONS_H
#define MAPPER_OPTIONS_H

#include "mapper/map.h"

#include <weir/mapper.h>

/* `given` may be NULL. Returns WEIR_USAGE for a bad value. */
int mapper_read_options(const weir_map_options *given, mapper_options *options, weir_error *error);

/* MAPPER_AUTO for a name that is not known. */
mapper_algorithm mapper_algorithm_named(const char *name);

/* Checks that each entry is a node, or from `least` up to one. NULL passes. */
int mapper_check_placement(const int *placement, int task_count, int least, int node_count,
                           weir_error *error);

#endif
