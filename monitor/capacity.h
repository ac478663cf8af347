/* Keeping the demands that boxes declare within the capacities of the nodes. */
#ifndef MONITOR_CAPACITY_H
#define MONITOR_CAPACITY_H

#include "monitor/forecast.h"

/* By how much the demands on all nodes together exceed their capacities, leaving out what is pinned
 * and so cannot be helped. It is 0 unless the model `has_demands`. */
double monitor_excess_demand(const struct monitor_model *model, const int *placement);

/* Each node that the placement overfills, and that is not `closed` yet, becomes so. The model gets
 * timings, from the pool, that keep from it all but some tasks which fit there together. Returns
 * whether any node was closed. */
bool monitor_close_full_nodes(struct monitor_model *model, const int *placement, bool *closed,
                              struct mapper_pool *pool);

#endif
