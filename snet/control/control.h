/* The modules that commands, the status and the files at the end of a run read and steer. */
#ifndef SNET_CONTROL_CONTROL_H
#define SNET_CONTROL_CONTROL_H

#include "snet/balance/balancer.h"
#include "snet/metrics/progress.h"
#include "snet/metrics/timings.h"
#include "snet/metrics/tracer.h"
#include "snet/protocol/checkpoint.h"
#include "snet/protocol/drain.h"

struct snet_control {
    struct snet_core *core;
    struct snet_drain *drain;
    struct snet_progress *progress;
    const struct snet_timings *timings;
    const struct snet_tracer *tracer; /* NULL without --trace */

    /* On rank 0 only. */
    struct snet_balancer *balancer;
    struct snet_statistics *statistics;
    struct snet_move_log *moves;
    const struct snet_output *output;
    struct snet_checkpoints *checkpoints;
};

#endif
