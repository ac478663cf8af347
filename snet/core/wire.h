/* The messages between ranks. Each is a run of words, the first of which has its kind and the
 * number of plans of moves that its sender has applied. A rank reads a message only once it has
 * applied as many, so both mean the same by "home".
 *
 * Everything here is for the conductor unless it says otherwise. */
#ifndef SNET_CORE_WIRE_H
#define SNET_CORE_WIRE_H

#include "snet/run/run.h"

/* wire.c has each one's lane and handler. */
enum snet_message_kind {
    /* Records (records.c) */
    SNET_SHAPES,
    SNET_BATCH,
    SNET_CREDIT,
    /* Moves (place/move.c) */
    SNET_PLAN,
    SNET_MARK,
    SNET_FENCE,
    SNET_FENCED,
    SNET_STATE,
    SNET_HANDED,
    SNET_MOVED,
    /* The monitor (place/rounds.c) */
    SNET_ASK,
    SNET_SAMPLE,
    /* Latencies and the trace (observe/) */
    SNET_CLOCK,
    SNET_LATENCIES,
    SNET_WAITS,
    SNET_TRACK,
    /* The end of the run (run/ending.c) */
    SNET_WAVE,
    SNET_COUNTS,
    SNET_FINISH,
    SNET_DONE,
    SNET_GOODBYE,
    SNET_FAILED,
    SNET_STOP,
    SNET_CONGESTED,
    /* Control (control/) */
    SNET_PING,
    SNET_PONG,
    SNET_DRAIN,
    SNET_PROGRESS,
    SNET_MESSAGE_KINDS
};

/* A message being read. A handler that finds it malformed sets `words.failed`, which fails the run,
 * and must check that before it acts. */
struct snet_incoming {
    int from;
    struct base_reader words;
    struct transport_attachment *attachments;
    size_t attachments_left;
};

typedef void snet_handler(weir_run *run, struct snet_incoming *message);

struct snet_peer {
    uint32_t shapes_told;
    struct base_words shapes; /* its shape ids, as pointers to ours */
    _Atomic int64_t window;   /* bytes that one stream may have on its way there */
    bool written, owes_pong;  /* for control/pulse.h */
    double silence;
};

struct snet_wire {
    struct base_words message;     /* the one being written */
    struct base_words attachments; /* its fields */
    uint64_t version;
    uint64_t sent, received; /* of the kinds that can give a task work */
    bool deaf;               /* the run is stopping, and only that matters */
    bool broken;             /* and the other ranks cannot be reached to say so */
    bool unsent;             /* another poll may have work to do at once */
    int64_t last_active, last_beat;
    struct snet_peer *peers;
    int peer_count;

    /* Tasks add to these. A credit is an empty batch that bears the counts of one that was taken.
     */
    lpel_lock lock;
    struct lpel_batch_list batches, credits;
};

int snet_wire_open(weir_run *run, weir_error *error);
void snet_wire_listen(weir_run *run); /* once the transport's collective calls are over */
void snet_wire_free(struct snet_wire *wire);

/* Starts a message; add to the result with base_put. Sending fails the run if anything did. One
 * without attachments may be sent several times. */
struct base_words *snet_begin(weir_run *run, enum snet_message_kind kind);
void snet_send(weir_run *run, int to);
int snet_try_send(weir_run *run, int to, weir_error *error); /* leaves a failure to the caller */
void snet_send_to_all(weir_run *run);                        /* this rank included */

/* Adds a field beside the message, taking the reference; and takes the next from one that came. */
void snet_attach(weir_run *run, weir_field *field);
weir_field *snet_detach(struct snet_incoming *message);

/* Sends what tasks have left, and delivers what has come. Returns whether anything moved. */
bool snet_wire_poll(weir_run *run, int64_t now);

/* ---- records.c */

/* From any thread: sends a task's later input over the wire, to wherever its home is by then. */
void snet_divert_to(struct snet_task *task, int home);

/* From a task that has taken a batch which came from another rank. */
bool snet_owe_credit(struct snet_task *task, const struct lpel_batch *batch);

/* Sends the batches and credits that tasks have left. Returns whether there were any. */
bool snet_send_waiting(weir_run *run);

/* Sends a batch from word `from` on, and frees it. `unread` ones follow a task that moves. */
void snet_send_batch(weir_run *run, int to, struct lpel_batch *batch, size_t from, bool unread);

/* Tells a rank of the shapes that are new to it. Comes before snet_begin if records follow. */
void snet_tell_shapes(weir_run *run, int to);

/* Putting records takes over their fields. Getting fills exactly `words`, or fails with none. */
void snet_put_records(weir_run *run, const uint64_t *records, size_t words, size_t frames);
bool snet_get_records(weir_run *run, struct snet_incoming *message, uint64_t *records, size_t words,
                      size_t frames);

/* Sizes the streams to a rank for a link of this many bytes per second. Also before the start. */
void snet_set_bandwidth(weir_run *run, int to, double bandwidth);

snet_handler snet_on_shapes, snet_on_batch, snet_on_credit;

#endif
