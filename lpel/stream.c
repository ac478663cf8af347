#include "lpel/stream.h"

#include "base/clamp.h"
#include "lpel/scheduler.h"

enum {
    MIN_RECORDS = 4,
    FIRST_RECORDS = 8,
    CHEAP_RECORDS = 64, /* the least for a reader so quick that its turns would cost more */
    MAX_RECORDS = 4096,
    MAX_BYTES = 2 << 20,
    RATE_MEMORY = 32 * BASE_MS, /* several turns of a reader that shares its worker */
    /* A record may go round until later input comes. So after this many batches from a loop, fresh
     * input has a turn, unless the loops are growing; see admission.h. */
    LOOP_STREAK = 16,
    ROOMY_LOOP_BYTES = 1 << 20,
    /* Whatever their size, so that making, sending and using records can overlap. */
    DIVERTED_RECORDS = 3
};

void lpel_stream_init(struct lpel_stream *stream, struct lpel_task *reader, int64_t capacity)
{
    *stream = (struct lpel_stream){.reader = reader,
                                   .wanted = LPEL_ANY_PORT,
                                   .fixed = capacity > 0,
                                   .record_limit = capacity > 0 ? capacity : FIRST_RECORDS,
                                   .byte_limit = MAX_BYTES,
                                   .buffered_time = LPEL_BUFFERED_TIME,
                                   .admission = {ROOMY_LOOP_BYTES, ROOMY_LOOP_BYTES}};
    reader->input = stream;
}

void lpel_stream_shorten(struct lpel_stream *stream, int64_t time)
{
    stream->buffered_time = time;
    stream->shortened = true;
    lpel_poke(&stream->record_limit, 1);
}

struct lpel_batch_cache *lpel_cache(struct lpel_task *task)
{
    return &task->worker->batches;
}

/* Whether the port holds `1 / divisor` of a limit or more. Writers stop at all of it and start
 * again below half, so that they are woken once for many records. */
static bool holds(const struct lpel_stream *stream, const struct lpel_port *port, int divisor)
{
    struct lpel_charge held = lpel_counted(stream, port);
    if (held.records * divisor >= lpel_peek(&stream->record_limit) + divisor - 1)
        return true;
    return held.bytes * divisor >= lpel_peek(&stream->byte_limit) &&
           (!stream->diversion || lpel_peek(&port->records) >= DIVERTED_RECORDS);
}

static void charge(struct lpel_port *port, int64_t records, int64_t bytes)
{
    lpel_bump(&port->records, records);
    lpel_bump(&port->bytes, bytes);
}

/* Wakes the port's writers if there is room, and releases the lock. */
static void admit_and_unlock(struct lpel_stream *stream, struct lpel_port *port,
                             struct lpel_worker *worker)
{
    struct lpel_task *waiter = port->waiters && !holds(stream, port, 2) ? port->waiters : NULL;
    if (waiter)
        port->waiters = NULL;
    lpel_release(&stream->lock);
    while (waiter) {
        /* Once `waiting_on` is clear the task may run and sign up elsewhere. */
        struct lpel_task *next = waiter->next_waiter;
        atomic_store_explicit(&waiter->waiting_on, NULL, memory_order_release);
        lpel_wake_on(waiter, worker, false);
        lpel_offer(worker, waiter);
        waiter = next;
    }
}

bool lpel_stream_wait_if_full(struct lpel_stream *stream, enum lpel_port_kind kind,
                              struct lpel_task *task)
{
    struct lpel_port *port = &stream->ports[kind];
    lpel_acquire(&stream->lock);
    bool full = holds(stream, port, 1);
    if (full) {
        lpel_poke(&task->waiting_on, stream);
        task->next_waiter = port->waiters;
        port->waiters = task;
    }
    lpel_release(&stream->lock);
    return full;
}

/* It is on no stream's list of waiters, so nobody else writes `waiting_on`. */
bool lpel_park_behind(struct lpel_task *task, struct lpel_stream *stream)
{
    atomic_store(&task->waiting_on, stream);
    bool alive = lpel_park(task);
    atomic_store(&task->waiting_on, NULL);
    return alive;
}

static void count_loop_bytes(const struct lpel_batch *batch, int sign)
{
    if (batch->port == LPEL_LOOP)
        atomic_fetch_add_explicit(&batch->stream->reader->pool->loop_bytes,
                                  sign * (int64_t)batch->bytes, memory_order_relaxed);
}

/* Returns whether the reader must be woken. */
static bool enqueue(struct lpel_stream *stream, struct lpel_batch *batch,
                    struct lpel_worker *worker)
{
    count_loop_bytes(batch, 1);
    if (batch->port == LPEL_DATA && batch->origin != LPEL_HERE)
        lpel_bump(&stream->delivered, batch->records);
    lpel_batch_append(&stream->ports[batch->port].batches, batch);
    if (!(stream->wanted & (1U << batch->port)))
        return false;
    if (stream->wanted == LPEL_ANY_PORT)
        stream->backlog_since = worker ? worker->now : base_now();
    stream->wanted = 0;
    return true;
}

bool lpel_stream_put(struct lpel_batch *batch, struct lpel_worker *worker)
{
    struct lpel_stream *stream = batch->stream;
    struct lpel_port *port = &stream->ports[batch->port];
    bool full = false, wake = false;
    lpel_acquire(&stream->lock);
    /* A loop never waits for its reader, but it does wait for the way there. */
    if (batch->port == LPEL_DATA || (batch->port == LPEL_LOOP && stream->diversion)) {
        charge(port, batch->records, batch->bytes);
        full = holds(stream, port, 1);
    }
    if (stream->diversion)
        stream->diversion(batch);
    else if (stream->holding)
        lpel_batch_append(&stream->held, batch);
    else
        wake = enqueue(stream, batch, worker);
    lpel_release(&stream->lock);
    if (wake)
        lpel_wake_on(stream->reader, worker, true);
    lpel_offer(worker, stream->reader);
    return full;
}

void lpel_stream_deliver(struct lpel_batch *batch, bool ahead)
{
    struct lpel_stream *stream = batch->stream;
    lpel_acquire(&stream->lock);
    bool wake = false;
    if (stream->holding && !ahead)
        lpel_batch_append(&stream->held, batch);
    else
        wake = enqueue(stream, batch, NULL);
    lpel_release(&stream->lock);
    if (wake)
        lpel_wake(stream->reader, NULL);
}

static void average_rate(struct lpel_stream *stream, int64_t time)
{
    float kept = (float)RATE_MEMORY / (float)(RATE_MEMORY + time);
    stream->recent_taken = stream->recent_taken * kept + (float)stream->taken;
    stream->recent_time = stream->recent_time * kept + (float)time;
    lpel_poke(&stream->rate, (int64_t)(stream->recent_taken / stream->recent_time * BASE_SECOND));
}

static void follow_rate(struct lpel_stream *stream, int64_t now)
{
    int64_t limit = lpel_peek(&stream->record_limit);
    int64_t time = stream->backlog_time + now - stream->backlog_since;
    if (stream->taken < limit && time < 4 * stream->buffered_time)
        return;
    int64_t pace = lpel_peek(&stream->reader->pace) + 1;
    int64_t least =
        base_clamp(8 * BASE_US / pace, stream->shortened ? 1 : MIN_RECORDS, CHEAP_RECORDS);
    int64_t wanted = stream->taken * stream->buffered_time / (time > 0 ? time : 1);
    lpel_poke(&stream->record_limit,
              base_clamp(base_clamp(wanted, 0, 2 * limit), least, MAX_RECORDS));
    lpel_poke(&stream->byte_limit, MAX_BYTES);
    average_rate(stream, base_max(time, stream->taken + 1));
    stream->taken = stream->backlog_time = 0;
    stream->backlog_since = now;
}

struct lpel_batch *lpel_stream_take(struct lpel_stream *stream, unsigned ports)
{
    struct lpel_worker *worker = stream->reader->worker;
    struct lpel_batch *batch = NULL;
    lpel_acquire(&stream->lock);
    if (stream->loop_streak >= LOOP_STREAK && (ports & (1U << LPEL_DATA)) &&
        stream->ports[LPEL_DATA].batches.head &&
        lpel_admit(&stream->admission, lpel_pool_loop_load(stream->reader->pool)))
        batch = lpel_batch_pop(&stream->ports[LPEL_DATA].batches);
    for (int kind = 0; kind < LPEL_PORTS && !batch; kind++)
        if (ports & (1U << kind))
            batch = lpel_batch_pop(&stream->ports[kind].batches);
    if (!batch) {
        if (ports == LPEL_ANY_PORT && stream->wanted != LPEL_ANY_PORT)
            stream->backlog_time += worker->now - stream->backlog_since;
        stream->wanted = ports;
        lpel_release(&stream->lock);
        return NULL;
    }
    count_loop_bytes(batch, -1);
    if (batch->port == LPEL_LOOP)
        atomic_fetch_add_explicit(&stream->reader->pool->loop_turnover, (int64_t)batch->bytes,
                                  memory_order_relaxed);
    if (batch->port == LPEL_DATA) {
        stream->loop_streak = 0;
        stream->admission.closed = false;
    } else if (stream->loop_streak < LOOP_STREAK) {
        stream->loop_streak++;
    }
    struct lpel_port *port = &stream->ports[batch->port];
    if (batch->port == LPEL_DATA && batch->origin == LPEL_HERE)
        charge(port, -(int64_t)batch->records, -(int64_t)batch->bytes);
    else if (batch->port == LPEL_DATA)
        lpel_bump(&stream->delivered, -(int64_t)batch->records);
    if (batch->port != LPEL_CONTROL && !stream->fixed) {
        follow_rate(stream, worker->now);
        stream->taken += batch->records;
    }
    admit_and_unlock(stream, port, worker);
    if (stream->relieved)
        stream->relieved(stream, stream->reader);
    return batch;
}

bool lpel_stream_has(struct lpel_stream *stream, enum lpel_port_kind kind)
{
    lpel_acquire(&stream->lock);
    bool any = stream->ports[kind].batches.head;
    lpel_release(&stream->lock);
    return any;
}

void lpel_stream_put_back(struct lpel_stream *stream, struct lpel_batch_list *list)
{
    struct lpel_batch_list *queued = &stream->ports[LPEL_LOOP].batches;
    for (const struct lpel_batch *batch = list->head; batch; batch = batch->next)
        count_loop_bytes(batch, 1);
    lpel_acquire(&stream->lock);
    for (struct lpel_batch *batch; (batch = lpel_batch_pop(queued));)
        lpel_batch_append(list, batch);
    *queued = *list;
    lpel_release(&stream->lock);
    list->head = NULL;
}

void lpel_stream_credit(struct lpel_stream *stream, enum lpel_port_kind kind, int64_t records,
                        int64_t bytes)
{
    lpel_acquire(&stream->lock);
    charge(&stream->ports[kind], -records, -bytes);
    admit_and_unlock(stream, &stream->ports[kind], NULL);
    if (stream->relieved)
        stream->relieved(stream, NULL);
}

void lpel_stream_limit(struct lpel_stream *stream, int64_t records, int64_t bytes)
{
    lpel_acquire(&stream->lock);
    if (stream->diversion) {
        /* Or a task that keeps moving, and is never here long enough to adapt, doubles it for ever.
         */
        lpel_poke(&stream->record_limit, records < 2 * MAX_RECORDS ? records : 2 * MAX_RECORDS);
        lpel_poke(&stream->byte_limit, bytes);
    }
    lpel_release(&stream->lock);
}

void lpel_stream_allow_transit(struct lpel_stream *stream, int64_t records, int64_t bytes)
{
    lpel_acquire(&stream->lock);
    if (stream->diversion) {
        lpel_poke(&stream->transit_records, records);
        lpel_poke(&stream->transit_bytes, bytes);
    }
    lpel_release(&stream->lock);
}

void lpel_stream_divert(struct lpel_stream *stream, lpel_diversion *diversion)
{
    lpel_acquire(&stream->lock);
    stream->diversion = diversion;
    lpel_release(&stream->lock);
}

void lpel_stream_hold(struct lpel_stream *stream)
{
    lpel_acquire(&stream->lock);
    stream->diversion = NULL;
    stream->holding = true;
    lpel_poke(&stream->transit_records, 0);
    lpel_poke(&stream->transit_bytes, 0);
    lpel_release(&stream->lock);
}

void lpel_stream_release(struct lpel_stream *stream)
{
    lpel_acquire(&stream->lock);
    stream->holding = false;
    for (struct lpel_batch *batch; (batch = lpel_batch_pop(&stream->held));)
        enqueue(stream, batch, NULL);
    lpel_release(&stream->lock);
    lpel_wake(stream->reader, NULL);
}

void lpel_stream_drain(struct lpel_stream *stream, struct lpel_batch_list *list)
{
    lpel_acquire(&stream->lock);
    for (struct lpel_port *port = stream->ports; port < stream->ports + LPEL_PORTS; port++)
        for (struct lpel_batch *batch; (batch = lpel_batch_pop(&port->batches));) {
            count_loop_bytes(batch, -1);
            lpel_batch_append(list, batch);
        }
    for (struct lpel_batch *batch; (batch = lpel_batch_pop(&stream->held));)
        lpel_batch_append(list, batch);
    lpel_poke(&stream->delivered, 0);
    lpel_release(&stream->lock);
}
