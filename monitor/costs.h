/* What each kind of task costs on each rank. A *kind* is the copies of one box.
 *
 * A task is expected to take its weight divided by the rank's speed. A kind's *factor* on a rank is
 * how many times as long it really takes there, as when the rank has a device for it or lacks an
 * instruction that it uses. Work is counted with the factor taken out, so a task's weight stays the
 * same wherever it runs. The factor is 1 on a rank where the kind has not run. */
#ifndef MONITOR_COSTS_H
#define MONITOR_COSTS_H

#include "monitor/cluster.h"

/* NULL if the kind has never run on that rank. */
const struct monitor_cost *monitor_find_cost(const struct monitor_counters *counters,
                                             uint32_t family, int rank);

/* Its position, after adding it if it is new. Gives -1 without memory. */
int monitor_enter_cost(struct monitor_counters *counters, uint32_t family, int rank);

/* After each round: compares the ranks on which a kind uses a device with its other ranks. */
void monitor_learn_devices(const struct monitor_cluster *cluster,
                           struct monitor_counters *counters);

/* At the end of a spell, once the speeds are corrected: what they do not explain about the tasks
 * that have just moved is put down to their kinds, or to the rank if most kinds agree. */
void monitor_learn_from_moves(struct monitor_cluster *cluster, struct monitor_counters *counters);

#endif
