/* Starting mpirun and seeing it to its end. */
#ifndef TOOLS_WEIR_LAUNCH_JOB_H
#define TOOLS_WEIR_LAUNCH_JOB_H

#include "tools/weir/launch/mpirun.h"

/* Fails if the job could not be started, was cancelled or lost a rank to a signal. Otherwise the
 * program has spoken for itself, and `exit_status` is its own. */
int job_run(const struct launch *launch, int *exit_status, weir_error *error);

#endif
