/* Some builds of Open MPI load UCX, which takes SIGHUP to switch its own logging on. */
#ifndef TRANSPORT_SIGNALS_H
#define TRANSPORT_SIGNALS_H

/* If UCX has SIGHUP, restores what the process had before: the default, or nohup's setting. */
void transport_restore_hangup(void);

#endif
