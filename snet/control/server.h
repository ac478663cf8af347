/* The socket of --control, on rank 0. A client sends a command on each line, and gets a line of
 * JSON for each.
 *
 * It has a thread of its own, which never waits for one client: a client is read again only once it
 * has taken its last reply, and when every seat is taken the one that has been idle longest goes.
 */
#ifndef SNET_CONTROL_SERVER_H
#define SNET_CONTROL_SERVER_H

#include "snet/control/control.h"

struct snet_server;

/* Clients wait from the first of these to the second, whose failure fails the run. */
int snet_server_open(const char *path, struct snet_server **server, weir_error *error);
void snet_server_start(struct snet_server *server, const struct snet_control *control);

/* Removes the socket and frees the server. NULL is ignored. */
void snet_server_close(struct snet_server *server);

#endif
