/* The line that tells a user of --replicate after a run that it would have helped. */
#ifndef SNET_CONTROL_HINT_H
#define SNET_CONTROL_HINT_H

#include "snet/metrics/statistics.h"

/* Whether there may be anything to say, and so the statistics are worth adding up. */
bool snet_may_hint(const struct snet_tasks *tasks);

/* Writes the line, from the statistics of the whole run. Returns false if there is none. */
bool snet_hint_at_farm(const struct snet_statistics *statistics, char *line, size_t size);

#endif
