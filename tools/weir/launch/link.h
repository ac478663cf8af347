/* The TCP connection between the launcher and the supervisor of each rank.
 *
 * The launcher listens until all have come. It puts its addresses and a random key into a variable
 * that mpirun gives to the ranks, and a connection that does not begin with that key is dropped.
 *
 * Each end has its kernel probe the other once a second, and takes the time since the last answer
 * as the other's silence. Kernels answer, so a busy or suspended process is never silent. An answer
 * needs both directions, so the two ends' figures differ by about one probe at most. */
#ifndef TOOLS_WEIR_LAUNCH_LINK_H
#define TOOLS_WEIR_LAUNCH_LINK_H

#include "tools/weir/launch/mpirun.h"

#include <limits.h>

enum {
    LINK_KEY_LENGTH = 32,
    LINK_LEAST_LIMIT = 3, /* seconds; one lost probe must not count as silence */
    LINK_MARGIN = 2,      /* seconds by which the ends may disagree, with time for a kill */
    LINK_TICK_MS = 200    /* how often each end looks at the silence */
};

enum link_kind {
    /* To a supervisor. Closing the connection releases it. */
    LINK_START,  /* the value says whether standard input has been used up */
    LINK_SIGNAL, /* send the rank this signal */
    LINK_KILL,
    /* To the launcher: any number of the first two, and then one of the others. */
    LINK_PEER_SILENT, /* the rank has given up on this other rank */
    LINK_SIGNALLED,   /* another process has sent the rank this signal */
    LINK_ENDED,       /* by itself, with this status as a shell would give it */
    LINK_KILLED,      /* as ordered */
    LINK_CUT_OFF      /* killed, because the launcher was silent */
};

struct link_message {
    int32_t kind, value;
};

struct link_greeting {
    char key[LINK_KEY_LENGTH];
    int32_t rank;
    char host[HOST_NAME_MAX + 1];
};

struct link_listener {
    int socket;
    char key[LINK_KEY_LENGTH + 1];
    double limit;
};

/* Sets the variable too. */
int link_listen(struct link_listener *listener, const struct launch *launch, weir_error *error);

/* Takes one connection. `link` is -1 if there was none from a supervisor. */
int link_accept(const struct link_listener *listener, int *link, struct link_greeting *greeting,
                weir_error *error);
void link_stop_listening(struct link_listener *listener);

/* In a supervisor: returns once the launcher has sent something. `link` is -1 if it has called the
 * attempt off. `limit` is the silence limit in seconds, or infinity. */
int link_connect(int *link, double *limit, weir_error *error);

void link_send(int link, enum link_kind kind, int value);

/* Call it when the link is readable. Returns false at its end. */
bool link_receive(int link, struct link_message *message);

/* In seconds. */
double link_silence(int link);

#endif
