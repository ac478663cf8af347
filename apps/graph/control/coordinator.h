/* Finds the end of a run. No shard waits for it, once the first orders are out.
 *
 * It repeats three steps. It sends orders: a threshold, and a number of sweeps. Each shard says
 * when it has made those sweeps or has been passive. It then takes a census (shard/snapshot.h),
 * which the kernel judges. If all shards were passive and no batch was on its way, nothing can have
 * changed since, so the figures are exact; if the change is also within the allowance, the run
 * ends. */
#ifndef APPS_GRAPH_COORDINATOR_H
#define APPS_GRAPH_COORDINATOR_H

#include "../archive.h"
#include "../kernels/kernel.h"
#include "../shard/message.h"

/* Plain data, all zero at first. */
typedef struct coordinator {
    uint32_t ready, reports; /* received for the present census */
    census sum;              /* of those reports */
    uint64_t censuses;
    history seen;
    verdict verdict;
    double started;
    double pause; /* for the owner to make, in seconds, before it passes on the next message */
} coordinator;

/* Takes a MESSAGE_READY or a MESSAGE_REPORT. Returns false if the post fails, or the verdict has a
 * failure. */
bool coordinator_receive(coordinator *self, const kernel *kernel, const parameters *given,
                         const message *received, post *out);

void coordinator_archive(coordinator *self, archive *file);

#endif
