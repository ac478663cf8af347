/* A stream: the input of one task, written in batches by any number of others.
 *
 * Putting a batch always succeeds and charges it to its port. A writer that finds the port full
 * afterwards waits before it writes more, so a port holds at most its limit and a batch from each
 * writer. The charge is lifted when the reader takes the batch.
 *
 * The reader may be on another node. Then the stream is diverted: batches go to a function, stay
 * charged here, and the layer above credits them when it hears that they were taken. Over a long
 * link much of that charge is only on its way there or back, and that part does not count to the
 * limits.
 *
 * All fields are under `lock`; the atomic ones are also read without it, as hints. A reader that
 * finds nothing and a writer that finds no room each sign up under the lock, and whoever changes
 * that takes them off and wakes them. So no wake-up is lost. */
#ifndef LPEL_STREAM_H
#define LPEL_STREAM_H

#include "base/clock.h"
#include "lpel/admission.h"
#include "lpel/batch.h"
#include "lpel/task.h"

enum { LPEL_ANY_PORT = (1 << LPEL_PORTS) - 1, LPEL_BUFFERED_TIME = 8 * BASE_MS };

struct lpel_port {
    struct lpel_batch_list batches;
    _Atomic int64_t records, bytes; /* charged */
    struct lpel_task *waiters;
};

/* Takes a batch, under the stream's lock. */
typedef void lpel_diversion(struct lpel_batch *batch);

struct lpel_stream {
    lpel_lock lock;
    bool fixed, shortened, holding;
    unsigned char wanted; /* the ports that the reader is waiting for */
    unsigned char loop_streak;
    struct lpel_task *reader;
    lpel_diversion *diversion;
    /* If set before the first use, it is called without the lock whenever a batch has been taken or
     * credited. `from` is the calling task, or NULL. */
    void (*relieved)(struct lpel_stream *stream, struct lpel_task *from);
    _Atomic int64_t record_limit, byte_limit;
    _Atomic int64_t transit_records, transit_bytes; /* 0 unless diverted */
    struct lpel_port ports[LPEL_PORTS];
    _Atomic int64_t
        delivered; /* records in the data port that are charged elsewhere, or not at all */
    struct lpel_batch_list held;
    struct lpel_admission admission; /* of the data port, while the loop port has batches */
    /* The reader's rate: records taken, and the time for which there were any to take. */
    int64_t taken, backlog_time, backlog_since;
    int64_t buffered_time;
    float recent_taken, recent_time; /* the same over a longer time, fading */
    _Atomic int64_t rate;            /* from those, in records a second; 0 until known */
};

/* With a `capacity` of 0 the limit follows the reader's rate, so that the stream holds a few
 * milliseconds of work: enough to ride out a lost time slice, and little to wait behind or move. */
void lpel_stream_init(struct lpel_stream *stream, struct lpel_task *reader, int64_t capacity);

/* Before its first use: has it hold only this many nanoseconds of work, even if that is one record.
 */
void lpel_stream_shorten(struct lpel_stream *stream, int64_t time);

/* ---- For the reader. */

/* The next batch from the first of the `ports` (a mask) that has one. If there is none, the reader
 * is woken when there is. */
struct lpel_batch *lpel_stream_take(struct lpel_stream *stream, unsigned ports);

bool lpel_stream_has(struct lpel_stream *stream, enum lpel_port_kind kind);

/* Has batches of the loop port, which were taken and paid for, come next again. Empties `list`. */
void lpel_stream_put_back(struct lpel_stream *stream, struct lpel_batch_list *list);

/* The calling task's cache, for lpel_batch_free. */
struct lpel_batch_cache *lpel_cache(struct lpel_task *task);

/* ---- For any thread, though tasks write through an lpel_writer. */

/* Charges a batch to `batch->stream` and queues it. Returns whether its port is now full. `worker`
 * is the calling worker, or NULL. */
bool lpel_stream_put(struct lpel_batch *batch, struct lpel_worker *worker);

/* Queues a batch that is already charged at its origin, even if the stream is diverted. With
 * `ahead` it also goes before those being held. */
void lpel_stream_deliver(struct lpel_batch *batch, bool ahead);

/* What is queued for the reader. A very long queue is understated. */
struct lpel_backlog {
    uint64_t records, bytes;
};
struct lpel_backlog lpel_stream_backlog(struct lpel_stream *stream);

/* Lifts a charge. */
void lpel_stream_credit(struct lpel_stream *stream, enum lpel_port_kind port, int64_t records,
                        int64_t bytes);

/* Sets the limits of a diverted stream, whose reader cannot. */
void lpel_stream_limit(struct lpel_stream *stream, int64_t records, int64_t bytes);

/* Sets how much a diverted stream may have in transit, beyond its limits. */
void lpel_stream_allow_transit(struct lpel_stream *stream, int64_t records, int64_t bytes);

/* Sends later batches to `diversion`. Those queued stay. */
void lpel_stream_divert(struct lpel_stream *stream, lpel_diversion *diversion);

/* Ends a diversion, but keeps later batches from the reader until they are released. */
void lpel_stream_hold(struct lpel_stream *stream);
void lpel_stream_release(struct lpel_stream *stream);

/* Removes every batch, queued or held, and appends it to `list`, still charged. */
void lpel_stream_drain(struct lpel_stream *stream, struct lpel_batch_list *list);

/* Signs `task` up to be woken when the port has room, unless it has room now. */
bool lpel_stream_wait_if_full(struct lpel_stream *stream, enum lpel_port_kind port,
                              struct lpel_task *task);

/* lpel_park for a running task that may proceed, and has arranged to be woken when one of several
 * streams is `relieved`. Meanwhile it is shown as waiting for this one. */
bool lpel_park_behind(struct lpel_task *task, struct lpel_stream *stream);

/* The part of a port's charge that counts towards the limits: what is not merely in transit. */
struct lpel_charge {
    int64_t records, bytes;
};

static inline struct lpel_charge lpel_counted(const struct lpel_stream *stream,
                                              const struct lpel_port *port)
{
    return (struct lpel_charge){lpel_peek(&port->records) - lpel_peek(&stream->transit_records),
                                lpel_peek(&port->bytes) - lpel_peek(&stream->transit_bytes)};
}

/* How full the data port is: 0 when empty, 1 up to half, and 2 beyond. A hint. */
static inline int lpel_stream_fill(const struct lpel_stream *stream)
{
    struct lpel_charge held = lpel_counted(stream, &stream->ports[LPEL_DATA]);
    held.records += lpel_peek(&stream->delivered);
    return (held.records > 0) + (2 * held.records > lpel_peek(&stream->record_limit) ||
                                 2 * held.bytes > lpel_peek(&stream->byte_limit));
}

#endif
