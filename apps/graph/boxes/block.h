/* A block that the source has parsed itself, on its way through the farm that parses the others. */
#ifndef APPS_GRAPH_BOXES_BLOCK_H
#define APPS_GRAPH_BOXES_BLOCK_H

#include "../input/parse.h"

#include <weir/weir.h>

/* Stands in place of the number of the block's first line. */
enum { BLOCK_PARSED = 0 };

/* NULL without memory. */
weir_field *block_pack(const parsed *edges);

#endif
