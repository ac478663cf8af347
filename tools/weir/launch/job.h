/* Seeing a job to its end, and starting it again after a loss if that was asked for. */
#ifndef TOOLS_WEIR_LAUNCH_JOB_H
#define TOOLS_WEIR_LAUNCH_JOB_H

#include "tools/weir/launch/mpirun.h"

/* Fails if the job could not be started, was cancelled or lost a rank for good. Otherwise the
 * program has spoken for itself, and `exit_status` is its own. */
int job_run(const struct launch *launch, int *exit_status, weir_error *error);

#endif
