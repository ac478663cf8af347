/* The two ends of a Unix socket that has a name in the file system. */
#ifndef SNET_CONTROL_SOCKET_H
#define SNET_CONTROL_SOCKET_H

#include <sys/stat.h>
#include <weir/status.h>

struct snet_listener {
    int socket;       /* does not block */
    int folder;       /* held open, in case the process changes its own */
    const char *name; /* in that folder; points into the path */
    struct stat file;
};

/* Makes a socket that only its owner may use. It replaces one that nobody listens on, and nothing
 * else. After a failure there is nothing to close. */
int snet_listen(const char *path, struct snet_listener *listener, weir_error *error);

/* Removes the name too, unless it has become another's. */
void snet_listener_close(struct snet_listener *listener);

/* The next connection, which does not block, or -1. One from another user is turned away. */
int snet_accept(const struct snet_listener *listener);

/* Connecting, and each send and receive afterwards, waits for at most `patience` seconds. */
int snet_connect(const char *path, int patience, int *connection, weir_error *error);

#endif
