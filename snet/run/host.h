/* The two ends of a net that runs inside a host: bounded queues between the host's threads and a
 * source and a sink on rank 0. */
#ifndef SNET_RUN_HOST_H
#define SNET_RUN_HOST_H

#include "snet/run/run.h"

struct snet_host *snet_host_new(void);
void snet_host_free(struct snet_host *host);

weir_net *snet_host_source(struct snet_host *host);
weir_net *snet_host_sink(struct snet_host *host, bool checkpoints);

/* Once the tasks have saved their state: how many records that shows to have been pulled. */
uint64_t snet_host_pulled(struct snet_host *host);

/* Takes no more records, but passes on those that were pushed. NULL is ignored. */
void snet_host_drain(struct snet_host *host);

/* From any thread, when the run's status or `over` has changed. NULL is ignored. */
void snet_host_notify(struct snet_host *host);

#endif
