/* The status of a run that is under way. */
#ifndef SNET_CONTROL_STATUS_H
#define SNET_CONTROL_STATUS_H

#include "snet/control/control.h"

/* The run as of its latest samples: a weir-summary/1 with recent rates in "final_throughput" and
 * "predicted_throughput", the latest 100 moves, and the keys that docs/control.md adds.
 *
 * For rank 0, once the balancer has started. It may wait while the planner searches, so any thread
 * may call it but the conductor's and a box's. */
int snet_status(const struct snet_control *control, json_t **status, weir_error *error);

#endif
