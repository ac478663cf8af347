/* A large state travels in pieces, so that packing, sending and unpacking overlap, and so that
 * other records between the same two ranks can pass between them.
 *
 * At the old home the task adds pieces to a queue and the conductor sends each as a PIECE, which
 * the new home answers with RECEIVED. There the conductor adds them and the task takes them. The
 * last piece goes in the migration's STATE, and a small state has no other.
 *
 * A task that finds the queue too full or empty parks, and the conductor wakes it after each change
 * that could end the wait. The conductor never waits for a task. */
#ifndef SNET_TASK_PIECES_H
#define SNET_TASK_PIECES_H

#include "snet/task/task.h"

/* With its headers a piece fills two blocks of the transport, and is still below the size for which
 * malloc maps fresh pages. It takes 1 ms at 1 Gbit/s. */
enum { SNET_PIECE_BYTES = 125 << 10 };

/* Set the first three and zero the rest. */
struct snet_pieces {
    int from, to;
    uint64_t version; /* of the move's plan */

    lpel_lock lock;          /* for the next two */
    struct base_words queue; /* of fields */
    bool complete;           /* the last has arrived */

    weir_field *current; /* the task's: the one that it is reading */

    /* The conductor's. */
    uint64_t bytes;         /* that have arrived */
    int64_t in_flight;      /* pieces */
    double extra_window;    /* how many more than the least may be in flight */
    int64_t quickest_reply; /* or 0 */
};

void snet_pieces_free(struct snet_pieces *pieces);

/* ---- For a task that is leaving. A result of false means that the run has failed. */

/* Queues `bytes` as a piece and leaves it empty. It does not switch. More bytes must follow. */
bool snet_ship_piece(struct snet_task *task, struct base_words *bytes);

/* Waits until few pieces are queued. */
bool snet_await_shipping(struct snet_task *task);

/* ---- For a task that is arriving. */

/* Frees the piece that `bytes` was reading, and has it read the next. It waits for that, and sets
 * `failed` if there is none. */
void snet_next_piece(struct snet_task *task, struct base_reader *bytes);

/* Whether the piece that it has taken is the last. */
bool snet_has_last_piece(struct snet_task *task);

/* ---- For the conductor. */

/* Sends as many as may be in flight, and returns whether none is left in the queue. */
bool snet_send_pieces(struct snet_task *task);

/* Takes the reference to a piece that has arrived, and has the task start or go on unpacking. */
void snet_deliver_piece(struct snet_task *task, weir_field *piece, bool last);

/* The handlers of PIECE and RECEIVED, whose module is the `snet_tasks`. */
snet_handler snet_on_piece, snet_on_received;

#endif
