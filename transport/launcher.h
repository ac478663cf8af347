/* What the launcher that started this process, such as mpirun or srun, has given it.
 *
 * A launcher gives each process that it starts one rank, through environment variables. Only one
 * program can take that rank, but every descendant inherits the variables. So the program that
 * takes it sets WEIR_JOINED to the name of the job. A program that finds its own job named there,
 * or finds WEIR_ALONE=1, removes the launcher's variables as it is loaded and runs alone. */
#ifndef TRANSPORT_LAUNCHER_H
#define TRANSPORT_LAUNCHER_H

#include <stdbool.h>
#include <weir/status.h>

/* Whether there is a rank for this process to take, or it has taken one. Does not touch MPI. */
bool transport_launched(void);

/* How many cores a rank could use if mpirun did not bind it, or 0 if that is of no concern. */
int transport_unbound_cores(void);

/* Whether standard output goes through mpirun. `weir launch` bypasses that where it can. */
bool transport_forwards_output(void);

/* Whether the launcher may move an unfinished line of standard output to standard error. Open MPI 5
 * keeps it back, and puts it before whatever the rank writes next to either stream. It reads
 * 4 KiB at a time, so it may hold half a line even if the rank wrote only whole ones. */
bool transport_needs_whole_lines(void);

/* Whether it is a launcher that can do so. All ranks get the same answer. */
bool launcher_joins_streams(void);

/* Before MPI starts: fails if another program has taken this rank. */
int launcher_take_rank(weir_error *error);

/* Once MPI is running: makes the programs that this one starts run alone. */
int launcher_keep_rank(weir_error *error);

/* Fails if MPI's world lacks processes that the launcher started. */
int launcher_check_world(int size, weir_error *error);

#endif
