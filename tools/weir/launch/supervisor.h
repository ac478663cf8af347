/* With --restarts, mpirun starts each rank as `weir launch --supervise PROGRAM...`.
 *
 * The supervisor runs the program as its child, tells the launcher how it ended, and kills it when
 * the launcher says so, is gone, or has been silent for the limit. It reports an end only when the
 * rank's whole process group has gone. Then it stays until the launcher releases it, so that mpirun
 * does not start to end the other ranks before the launcher knows which one failed first. */
#ifndef TOOLS_WEIR_LAUNCH_SUPERVISOR_H
#define TOOLS_WEIR_LAUNCH_SUPERVISOR_H

#include <weir/status.h>

#define SUPERVISOR_OPTION "--supervise"

/* `exit_status` is the program's, as a shell would give it. */
int supervisor_run(char **program, int *exit_status, weir_error *error);

#endif
