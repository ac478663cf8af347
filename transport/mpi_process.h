/* MPI starts once in a process and ends once, however many transports use it. This is the one piece
 * of state that the library cannot keep in an object. */
#ifndef TRANSPORT_MPI_PROCESS_H
#define TRANSPORT_MPI_PROCESS_H

#include <stdbool.h>
#include <weir/status.h>

/* Makes sure that MPI is running and allows calls from several threads. */
int mpi_process_join(bool may_start, weir_error *error);

/* Undoes a join. After one that is not orderly, MPI is never ended. */
void mpi_process_leave(bool orderly);

/* Keeps a line of rank 0 until the process exits, and then has rank 1 write it to standard error,
 * where Open MPI 5 cannot join it to rank 0's output; see transport_needs_whole_lines. Returns
 * false if the caller must write it, as when the program started MPI itself. */
bool mpi_process_defer_remark(const char *line);

/* Every MPI call is made under this lock, and none of them waits before exit. */
void mpi_process_lock(void);
void mpi_process_unlock(void);

#endif
