/* The socket of --control, on rank 0. A client sends a command on each line, and gets a line of
 * JSON for each.
 *
 * It has a thread of its own, which never waits for one client: a client is read again only once it
 * has taken its last reply, and when every seat is taken the one that has been idle longest goes.
 */
#ifndef SNET_CONTROL_SERVER_H
#define SNET_CONTROL_SERVER_H

#include "snet/run/run.h"

/* Both do nothing unless the run is to have a socket. Clients wait from the first to the second. */
int snet_server_open(weir_run *run, weir_error *error);
void snet_server_start(weir_run *run);

/* Removes the socket. It may be called again. */
void snet_server_close(weir_run *run);

#endif
