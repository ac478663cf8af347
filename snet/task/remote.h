/* Streams between ranks: batches of records, and the credits that bound them.
 *
 * A batch stays charged to its stream on the rank where it was written until the reader takes it,
 * wherever the reader is by then. So a slow reader holds up its own writers and nobody else.
 * Besides its limits, a stream may have in transit what its reader takes in a round trip.
 *
 * Tasks only add to two lists, under a lock. All else is for the conductor. */
#ifndef SNET_TASK_REMOTE_H
#define SNET_TASK_REMOTE_H

#include "snet/task/queueing.h"
#include "snet/task/task.h"

/* The most that a stream or an ordered combinator has in transit: 100 ms of 20 Gbit/s. */
enum { SNET_MOST_TRANSIT_BYTES = 256 << 20 };

struct snet_remote_peer {
    uint32_t shapes_told;
    struct base_words shapes; /* its shape ids, as pointers to ours */
    _Atomic int64_t window;   /* the limit in bytes of one stream to there */
    int64_t round_trip;       /* of the empty link, or 0 if too short to matter */
    double link_bytes;        /* what the link carries in that time */
    struct snet_queueing queueing;
};

struct snet_remote {
    struct snet_core *core;
    struct snet_tasks *tasks;
    struct snet_remote_peer *peers;
    int64_t longest_round_trip;

    /* A credit is an empty batch that bears the counts of one that was taken. */
    lpel_lock lock;
    struct lpel_batch_list batches, credits;
    uint64_t handed; /* of both, in all */
};

int snet_remote_open(struct snet_remote *remote, struct snet_core *core, struct snet_tasks *tasks,
                     weir_error *error);
void snet_remote_free(struct snet_remote *remote);

/* Before the start: sizes the streams to a rank for its link, in bytes a second and seconds one
 * way. */
void snet_set_link(struct snet_remote *remote, int to, double bandwidth, double latency);

/* From any thread: sends a task's later input over the wire, to wherever its home is by then. */
void snet_divert_to(struct snet_task *task, int home);

/* From a task that has taken a batch which came from another rank. */
bool snet_owe_credit(struct snet_task *task, const struct lpel_batch *batch);

/* Sends the prints, batches and credits that tasks have left. Returns whether there were any. */
bool snet_send_waiting(struct snet_remote *remote);

/* How many batches and credits the tasks have left for the conductor so far. From any thread. */
uint64_t snet_handed_over(struct snet_remote *remote);

/* Sends the input that a task which is away had not read, to go before any that is held for it. */
void snet_send_unread(struct snet_remote *remote, struct snet_task *task, int to);

/* ---- encoding.c: records inside messages. */

/* Tells a rank of the shapes that are new to it. Comes before snet_begin if records follow. */
void snet_tell_shapes(struct snet_remote *remote, int to);
snet_handler snet_on_shapes;

/* Putting records takes over their fields. Getting fills exactly `words`, or fails with none. */
void snet_put_records(struct snet_core *core, const uint64_t *records, size_t words, size_t frames);
bool snet_get_records(struct snet_remote *remote, struct snet_incoming *message, uint64_t *records,
                      size_t words, size_t frames);

#endif
