/* In a deep net the first records take a while to reach every task. A search would think nothing of
 * piling the rest on one rank, or of putting their streams on the slowest link. */
#ifndef MONITOR_UNREACHED_H
#define MONITOR_UNREACHED_H

#include "monitor/weights.h"

/* The last task in the net that is in use. Starts as zeros. */
struct monitor_front {
    uint32_t id;
    double since;
};

/* After each round. While the front is advancing, this takes the tasks after it to be a pipeline,
 * with the average weight and bytes of the others. Returns false without memory. */
bool monitor_guess_unreached(struct monitor_front *front, const struct monitor_counters *counters,
                             struct monitor_weights *weights);

#endif
