/* The messages between ranks. Each is a run of words, the first of which has its kind and the
 * placement's version: the number of plans of moves that its sender has applied. A rank reads a
 * message only once it has applied as many, so both mean the same by "home".
 *
 * Modules register a handler for each kind that they receive. Once the threads have started,
 * everything here is for the conductor alone. */
#ifndef SNET_CORE_WIRE_H
#define SNET_CORE_WIRE_H

#include "base/words.h"
#include "transport/transport.h"

#include <weir/field.h>

struct snet_core;

enum snet_message_kind {
    /* task/remote.c */
    SNET_SHAPES,
    SNET_BATCH,
    SNET_CREDIT,
    /* task/relay.c */
    SNET_PRINT,
    SNET_BARRIER,
    SNET_WRITTEN,
    /* protocol/migration.c */
    SNET_PLAN,
    SNET_MARK,
    SNET_FENCE,
    SNET_FENCED,
    SNET_PIECE, /* this and the next are read in task/pieces.c */
    SNET_RECEIVED,
    SNET_STATE,
    SNET_HANDED,
    SNET_MOVED,
    /* metrics/collector.c */
    SNET_ASK,
    SNET_SAMPLE,
    /* core/clock.c, metrics/timings.c and metrics/tracer.c */
    SNET_CLOCK,
    SNET_LATENCIES,
    SNET_WAITS,
    SNET_TRACK,
    /* protocol/termination.c */
    SNET_WAVE,
    SNET_COUNTS,
    SNET_FINISH,
    SNET_FINISHED,
    /* protocol/checkpoint.c and checkpoint_lead.c */
    SNET_STEP,
    SNET_REST,
    SNET_SAVED,
    SNET_FETCH,
    SNET_PIECE_OF_COPY,
    SNET_LOAD,
    SNET_LOADED,
    SNET_SUSPEND,
    /* protocol/shutdown.c */
    SNET_DONE,
    SNET_GOODBYE,
    SNET_FAILED,
    SNET_STOP,
    /* protocol/commit.c and offers.c */
    SNET_PREPARED,
    SNET_COMMIT,
    SNET_COMMITTED,
    SNET_OFFER,
    /* protocol/throttle.c, heartbeat.c and drain.c, and metrics/progress.c */
    SNET_THROTTLE,
    SNET_PING,
    SNET_PONG,
    SNET_DRAIN,
    SNET_PROGRESS,
    /* task/timers.c */
    SNET_INPUT_ENDED,
    SNET_TIMERS_STOP,
    SNET_MESSAGE_KINDS
};

/* A message being read. A handler that finds it malformed sets `words.failed`, which fails the run,
 * and must check that before it acts. */
struct snet_incoming {
    int from;
    struct base_reader words;
    struct transport_attachment *attachments;
    size_t attachments_left;
    bool early; /* set by a handler to have it, and all behind it, offered again later */
};

typedef void snet_handler(void *module, struct snet_incoming *message);

struct snet_wire {
    struct transport *transport; /* NULL once closed */
    bool is_notified;            /* the transport says when to poll it */
    struct {
        snet_handler *handler;
        void *module;
    } handlers[SNET_MESSAGE_KINDS];
    int64_t *gathered; /* room for collective.h */

    struct base_words message;     /* the one being written */
    struct base_words attachments; /* its fields */
    uint64_t version;
    uint64_t sent, received; /* of the kinds that can give a task work */
    uint64_t *sent_to;       /* of any kind, by rank */
    bool stopping;           /* only messages about stopping are read */
    bool broken;             /* and the other ranks cannot be reached to say so */
    bool unsent;             /* another poll may have work to do at once */
    int64_t last_active;
};

/* Takes over a transport, or with NULL opens the one that the launcher or the options call for.
 * Sets the core's rank and number of ranks. */
int snet_wire_open(struct snet_core *core, struct transport *transport, weir_error *error);
void snet_wire_listen(struct snet_core *core); /* once the collective calls are over */
void snet_wire_close(struct snet_wire *wire, int64_t patience); /* may be called again */
void snet_wire_free(struct snet_wire *wire);

/* Before the threads start. A message of a kind that has no handler is malformed. */
void snet_handle(struct snet_core *core, enum snet_message_kind kind, snet_handler *handler,
                 void *module);

/* Starts a message; add to the result with base_put. Sending fails the run if anything did. One
 * without attachments may be sent several times. */
struct base_words *snet_begin(struct snet_core *core, enum snet_message_kind kind);
void snet_send(struct snet_core *core, int to);
int snet_try_send(struct snet_core *core, int to, weir_error *error); /* the caller deals with it */
void snet_send_to_all(struct snet_core *core);                        /* this rank included */

/* Adds a field beside the message, taking the reference; and takes the next from one that came. */
void snet_attach(struct snet_core *core, weir_field *field);
weir_field *snet_detach(struct snet_incoming *message);

/* Notes that this rank has applied another plan, and returns the new version. */
uint64_t snet_wire_next_version(struct snet_wire *wire);

/* From now on only messages about stopping are read. */
void snet_wire_stop(struct snet_wire *wire);

/* Delivers what has come. `active` says whether the caller has just sent records. */
void snet_wire_poll(struct snet_core *core, bool active, int64_t now);

#endif
