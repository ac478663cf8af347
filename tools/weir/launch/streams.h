/* Handing standard input and output to a rank 0 on this machine, so that they bypass mpirun.
 *
 * mpirun copies them slowly, ignores a failed write and, in Open MPI 5, reads piped input without
 * bound. It passes on no descriptors, so rank 0 first runs `weir launch --take-streams SOCKET
 * PROGRAM...`, which fetches them over a Unix socket. A terminal stays with mpirun, because ranks
 * are not in its foreground. */
#ifndef TOOLS_WEIR_LAUNCH_STREAMS_H
#define TOOLS_WEIR_LAUNCH_STREAMS_H

#include <weir/status.h>

#define STREAMS_OPTION "--take-streams"

struct streams {
    int listener;  /* -1 if they are not on offer, or have been taken */
    char name[16]; /* of the socket, in the abstract namespace */
};

/* Replaces a closed stream by one that fails in the same way. Call it before opening any file. */
void streams_fill_closed(void);

int streams_offer(struct streams *streams, weir_error *error);

/* Serves one connection. Only a process of the same user gets them. */
void streams_give(struct streams *streams);

void streams_close(struct streams *streams);

/* Makes them this process's own. */
int streams_take(const char *name, weir_error *error);

#endif
