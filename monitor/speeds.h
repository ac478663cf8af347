/* Telling a change in a rank's speed from one in the load.
 *
 * Each task's work for a record over a short spell is compared with what it was before, wherever it
 * ran then. If the tasks of one rank have all changed by one factor, and those of the others have
 * not, the rank's speed was wrong or has changed. */
#ifndef MONITOR_SPEEDS_H
#define MONITOR_SPEEDS_H

#include "monitor/cluster.h"

/* After each round. When a spell is over it corrects the speeds and the costs of kinds, and with
 * them the tasks' recent work, and returns by what share the costs were off on the rank where that
 * was most. Otherwise it returns a negative number. */
double monitor_learn_speeds(struct monitor_cluster *cluster, struct monitor_counters *counters);

/* For a change of load, of which a spell that began earlier would show only a part. */
void monitor_restart_spell(struct monitor_cluster *cluster, struct monitor_counters *counters);

#endif
