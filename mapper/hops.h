/* How far apart nodes are that have no link. A search that must get a stream off such a pair is
 * led towards nodes that lie between them. */
#ifndef MAPPER_HOPS_H
#define MAPPER_HOPS_H

#include "mapper/model.h"
#include "mapper/pool.h"

/* A matrix like the platform's, of the links on a shortest route. Where there is no route, or the
 * platform is too large to look for one, it has the number of nodes. NULL when out of memory. */
int *mapper_count_hops(const mapper_platform *platform, mapper_pool *pool);

#endif
