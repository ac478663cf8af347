/* Stopping every rank with the same status, after a success or a failure.
 *
 * When the net has terminated, rank 0 sends DONE and each rank says GOODBYE, behind its last
 * figures. Rank 0 then writes its files, has those of all ranks named as commit.h describes, and
 * sends STOP with the verdict. A rank that fails sends
 * FAILED to rank 0, which sends STOP at once for the first failure that it hears of. A rank that
 * gets no verdict soon after a failure ends without one.
 *
 * All of this is the conductor's, but for snet_request_cancel. */
#ifndef SNET_PROTOCOL_SHUTDOWN_H
#define SNET_PROTOCOL_SHUTDOWN_H

#include "snet/protocol/commit.h"
#include "snet/task/tasks.h"

struct snet_shutdown_hooks {
    void *context;
    /* On every rank after a success, with the tasks at rest. Control messages that it sends reach
     * rank 0 before `conclude`. */
    void (*leave)(void *context);
    /* On rank 0 after that: writes the files, and then, when all others have their names, names the
     * run's output. A failure of either becomes the run's. */
    int (*conclude)(void *context, weir_error *error);
    int (*commit)(void *context, weir_error *error);
    /* On every rank, once the outcome is over. */
    void (*ended)(void *context);
};

struct snet_shutdown {
    struct snet_core *core;
    struct snet_tasks *tasks;
    struct snet_commit commit;
    struct snet_shutdown_hooks hooks;
    atomic_bool cancel_requested;

    bool left;         /* this rank has heard of the success, and said goodbye */
    bool stopped;      /* it has the verdict */
    int64_t failed_at; /* when it reported its failure, or 0 */

    /* On rank 0. */
    bool done_sent;
    int goodbyes;
    uint64_t dropped; /* records left in cells */
    bool cut_short;   /* a drain stopped some source before its input ended */
};

void snet_shutdown_open(struct snet_shutdown *shutdown, struct snet_core *core,
                        struct snet_tasks *tasks, struct snet_shutdown_hooks hooks);
void snet_shutdown_free(struct snet_shutdown *shutdown);

/* From any thread, and safe in a signal handler. */
void snet_request_cancel(struct snet_shutdown *shutdown);

/* On rank 0: the net has terminated. */
void snet_shutdown_succeed(struct snet_shutdown *shutdown);

/* Whether the run has failed or terminated, as far as this rank knows. */
bool snet_shutdown_begun(const struct snet_shutdown *shutdown);

/* Whether this rank still waits for others, and so must notice one that falls silent. */
bool snet_shutdown_awaits_peers(const struct snet_shutdown *shutdown);

/* Returns whether the run is over, and has then closed the wire. */
bool snet_shutdown_poll(struct snet_shutdown *shutdown, int64_t now);

#endif
