/* The statistics as JSON. These are for rank 0, under the mutex of the statistics. */
#ifndef SNET_CONTROL_SUMMARY_H
#define SNET_CONTROL_SUMMARY_H

#include "snet/control/control.h"

/* A weir-summary/1, and a weir-graph/1. Each gives NULL without memory. */
json_t *snet_summary(const struct snet_control *control, bool ended);
json_t *snet_profile(const struct snet_statistics *statistics);

/* facts.c: adds to the summary what a report needs beyond the profile. On failure it frees the
 * summary and leaves NULL. */
void snet_add_facts(const struct snet_control *control, bool whole_run, json_t **summary);

#endif
