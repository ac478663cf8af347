#include "snet/task/remote.h"

#include "base/clock.h"
#include "base/error.h"
#include "snet/task/order.h"
#include "snet/task/tasks.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

enum {
    FIRST_RECORDS = 16,
    WINDOW_TIME = 25 * BASE_MS,
    FIRST_WINDOW = 4 << 20,
    LEAST_WINDOW = 192 << 10,
    MOST_WINDOW = 8 << 20,
    /* A reader that has had little input may seem far quicker than what lies behind it. So a stream
     * has in transit no more than this many times what it delivered in the last round trip. */
    TRANSIT_GROWTH = 4,
    COVERED_ROUND_TRIP = 500 * BASE_US, /* less than the wait for a conductor's next poll */
    LONGEST_LATENCY = 10                /* seconds; a platform may claim any */
};

/* In place of the rank that a batch is charged to. */
#define PAID UINT64_MAX

static void hand_to_conductor(struct snet_remote *remote, struct lpel_batch_list *list,
                              struct lpel_batch *batch)
{
    lpel_acquire(&remote->lock);
    lpel_batch_append(list, batch);
    remote->handed++;
    lpel_release(&remote->lock);
    lpel_conductor_nudge(remote->core->pool);
}

uint64_t snet_handed_over(struct snet_remote *remote)
{
    lpel_acquire(&remote->lock);
    uint64_t handed = remote->handed;
    lpel_release(&remote->lock);
    return handed;
}

static void divert(struct lpel_batch *batch)
{
    struct snet_remote *remote = &snet_reader_of(batch->stream)->tasks->remote;
    /* A loop has only so many records, and with none of them on the way its reader is waiting. */
    bool awaited = batch->port == LPEL_LOOP &&
                   lpel_peek(&batch->stream->ports[LPEL_LOOP].records) == batch->records;
    hand_to_conductor(remote, &remote->batches, batch);
    if (awaited)
        lpel_conductor_hurry(remote->core->pool);
}

void snet_divert_to(struct snet_task *task, int home)
{
    int64_t records = lpel_peek(&task->stream.record_limit);
    lpel_stream_divert(&task->stream, divert);
    lpel_stream_limit(&task->stream, records > FIRST_RECORDS ? records : FIRST_RECORDS,
                      task->tasks->remote.peers[home].window);
}

void snet_set_link(struct snet_remote *remote, int to, double bandwidth, double latency)
{
    struct snet_remote_peer *peer = &remote->peers[to];
    double round_trip = 2 * fmin(latency, LONGEST_LATENCY);
    round_trip = round_trip * BASE_SECOND > COVERED_ROUND_TRIP ? round_trip : 0;
    peer->round_trip = (int64_t)(round_trip * BASE_SECOND);
    peer->link_bytes = fmin(bandwidth * round_trip, SNET_MOST_TRANSIT_BYTES);
    remote->longest_round_trip = base_max(remote->longest_round_trip, peer->round_trip);
    transport_expect(remote->core->wire.transport, to, peer->round_trip,
                     (uint64_t)peer->link_bytes);
    double window = bandwidth * WINDOW_TIME / BASE_SECOND;
    peer->window = window > MOST_WINDOW    ? MOST_WINDOW
                   : window > LEAST_WINDOW ? (int64_t)window
                                           : LEAST_WINDOW;
}

bool snet_owe_credit(struct snet_task *task, const struct lpel_batch *batch)
{
    struct lpel_batch *credit = lpel_batch_new(NULL, 0);
    if (!credit)
        return snet_task_no_memory(task);
    *credit = *batch;
    credit->capacity = credit->words = 0;
    hand_to_conductor(&task->tasks->remote, &task->tasks->remote.credits, credit);
    return true;
}

static void send_credit(struct snet_core *core, const struct lpel_batch *batch)
{
    struct base_words *message = snet_begin(core, SNET_CREDIT);
    base_put(message, snet_reader_of(batch->stream)->id);
    base_put(message, batch->port);
    base_put(message, batch->records);
    base_put(message, batch->bytes);
    base_put(message, lpel_peek(&batch->stream->record_limit));
    base_put(message, lpel_peek(&batch->stream->rate));
    snet_send(core, batch->origin);
}

/* The entry of a farm bounds what each lane has, and could serve no other while it waited for one.
 */
static bool is_dealt_to(const struct snet_task *task)
{
    const struct snet_vertex *vertex = task->vertex;
    const struct snet_region *region =
        vertex->kind == SNET_VERTEX_ENTRY ? vertex->region->parent : vertex->region;
    return region && region->farm_width && region->entry->id + 1 == vertex->id;
}

/* Allows for what the reader, at `rate`, and the link can both take in a round trip. A link that
 * has delivered more than was expected of it is believed. */
static void size_transit(struct snet_task *task, const struct snet_remote_peer *peer,
                         int64_t records, int64_t bytes, int64_t rate)
{
    int64_t now = base_now(), span = peer->round_trip;
    double had_records = (double)lpel_meter_add(&task->credited_records, records, span, now);
    double had_bytes = (double)lpel_meter_add(&task->credited_bytes, bytes, span, now);
    double reader_records = rate ? (double)rate * (double)span / BASE_SECOND : had_records;
    double link_bytes = fmin(fmax(peer->link_bytes, had_bytes), SNET_MOST_TRANSIT_BYTES);
    if (is_dealt_to(task)) {
        lpel_stream_allow_transit(&task->stream, SNET_MAX_WINDOW, (int64_t)link_bytes);
        return;
    }
    double factor =
        fmin(fmin(reader_records / fmax(had_records, 1), link_bytes / fmax(had_bytes, 1)),
             TRANSIT_GROWTH);
    lpel_stream_allow_transit(&task->stream, llround(factor * had_records),
                              llround(factor * had_bytes));
}

static void on_credit(void *module, struct snet_incoming *message)
{
    struct snet_remote *remote = module;
    struct snet_core *core = remote->core;
    struct base_reader *words = &message->words;
    uint32_t id = base_get_below(words, core->graph->task_count);
    enum lpel_port_kind port = base_get_below(words, LPEL_PORTS);
    int64_t records = base_get_below(words, UINT32_MAX), bytes = base_get_below(words, 1ULL << 56);
    int64_t limit = base_get_below(words, 1 << 24), rate = base_get_below(words, 1ULL << 40);
    struct snet_task *task = words->failed ? NULL : snet_task_find(remote->tasks, id);
    if (!task || !limit) {
        words->failed = true;
        return;
    }
    const struct snet_remote_peer *peer = &remote->peers[message->from];
    /* Twice the reader's own limit, to cover the waits for both conductors. */
    lpel_stream_limit(&task->stream, 2 * limit, peer->window);
    if (peer->round_trip)
        size_transit(task, peer, records, bytes, rate);
    else if (remote->longest_round_trip) /* the reader may have come from far away */
        lpel_stream_allow_transit(&task->stream, 0, 0);
    lpel_stream_credit(&task->stream, port, records, bytes);
}

/* Sends a batch from word `from` on, and frees it. */
static void send_batch(struct snet_remote *remote, int to, struct lpel_batch *batch, size_t from,
                       bool unread)
{
    struct snet_core *core = remote->core;
    const struct snet_task *task = snet_reader_of(batch->stream);
    /* Only the data port stays charged while it waits for the reader. */
    bool paid = batch->origin == LPEL_PAID || batch->port == LPEL_CONTROL ||
                (unread && batch->port == LPEL_LOOP);
    snet_tell_shapes(remote, to);
    struct base_words *message = snet_begin(core, SNET_BATCH);
    base_put(message, task->id);
    base_put(message, batch->port);
    base_put(message, unread);
    base_put(message,
             paid ? PAID : (uint64_t)(batch->origin == LPEL_HERE ? core->rank : batch->origin));
    base_put(message, batch->records);
    base_put(message, batch->bytes);
    base_put(message, batch->born ? batch->born - snet_clock_ahead(&core->clock) : 0);
    base_put(message, base_now());
    base_put(message, batch->words - from);
    snet_put_records(core, batch->data + from, batch->words - from,
                     snet_port_frames(task->vertex, batch->port));
    lpel_batch_free(NULL, batch);
    snet_send(core, to);
}

bool snet_send_waiting(struct snet_remote *remote)
{
    struct snet_core *core = remote->core;
    lpel_acquire(&remote->lock);
    struct lpel_batch_list batches = remote->batches, credits = remote->credits;
    remote->batches.head = remote->credits.head = NULL;
    lpel_release(&remote->lock);
    bool any = snet_send_prints(&remote->tasks->relay) || batches.head || credits.head;
    for (struct lpel_batch *credit; (credit = lpel_batch_pop(&credits));) {
        send_credit(core, credit);
        lpel_batch_free(NULL, credit);
    }
    for (struct lpel_batch *batch; (batch = lpel_batch_pop(&batches));)
        send_batch(remote, snet_home(core, snet_reader_of(batch->stream)->id), batch, 0, false);
    return any;
}

void snet_send_unread(struct snet_remote *remote, struct snet_task *task, int to)
{
    assert(atomic_load(&task->residence) == SNET_AWAY); /* so nobody else has its batch */
    if (task->batch) {
        task->batch->origin = LPEL_PAID;
        send_batch(remote, to, task->batch, task->cursor, true);
        task->batch = NULL;
    }
    struct lpel_batch_list unread = {0};
    lpel_stream_drain(&task->stream, &unread);
    for (struct lpel_batch *batch; (batch = lpel_batch_pop(&unread));)
        send_batch(remote, to, batch, 0, true);
}

/* Whether the reader could take this batch without harm. */
static bool suits_reader(const struct lpel_batch *batch, const struct snet_vertex *vertex)
{
    size_t frames = snet_port_frames(vertex, batch->port);
    for (size_t at = 0; at < batch->words; at += snet_record_words(batch->data + at, frames))
        if (batch->port == LPEL_CONTROL && snet_shape_in(batch->data + at) != &snet_token)
            return false;
    return true;
}

/* A long link's delay also varies by more. */
static void note_arrival(struct snet_remote *remote, int from, int64_t sent)
{
    struct snet_remote_peer *peer = &remote->peers[from];
    const struct transport *transport = remote->core->wire.transport;
    snet_note_arrival(&peer->queueing, sent, base_now(),
                      transport_traffic(transport, from).bytes_received,
                      transport_unpolled(transport) + peer->round_trip / 4);
}

static void on_batch(void *module, struct snet_incoming *message)
{
    struct snet_remote *remote = module;
    struct snet_core *core = remote->core;
    struct base_reader *words = &message->words;
    uint32_t id = base_get_below(words, core->graph->task_count);
    enum lpel_port_kind port = base_get_below(words, LPEL_PORTS);
    bool unread = base_get(words);
    uint64_t origin = base_get(words), records = base_get_below(words, UINT32_MAX);
    uint64_t bytes = base_get_below(words, 1ULL << 56), born = base_get_time(words);
    note_arrival(remote, message->from, base_get_time(words));
    uint64_t size = base_get_below(words, words->left); /* no record is shorter on the wire */
    words->failed |=
        !size || (origin != PAID && origin >= (uint64_t)core->ranks) ||
        snet_vertex_of(core->graph, id)->is_source ||
        (port == LPEL_CONTROL && snet_vertex_of(core->graph, id)->kind != SNET_VERTEX_ENTRY);
    struct snet_task *task = words->failed ? NULL : snet_task_get(remote->tasks, id);
    struct lpel_batch *batch = task ? lpel_batch_new(NULL, size) : NULL;
    if (!batch) {
        if (task)
            snet_fail(core, "out of memory");
        return;
    }
    batch->stream = &task->stream;
    batch->port = port;
    batch->origin = origin == PAID              ? LPEL_PAID
                    : (int)origin == core->rank ? LPEL_HERE
                                                : (int)origin;
    batch->records = records;
    batch->bytes = bytes;
    batch->born = born ? (int64_t)(born + snet_clock_ahead(&core->clock)) : 0;
    bool whole =
        snet_get_records(remote, message, batch->data, size, snet_port_frames(task->vertex, port));
    batch->words = whole ? size : 0;
    words->failed |= !suits_reader(batch, task->vertex);
    if (!whole || words->failed) {
        snet_discard_batch(batch, 0);
        return;
    }
    if (port == LPEL_LOOP && batch->origin >= 0) {
        send_credit(core, batch);
        batch->origin = LPEL_PAID;
    }
    lpel_stream_deliver(batch, unread);
}

int snet_remote_open(struct snet_remote *remote, struct snet_core *core, struct snet_tasks *tasks,
                     weir_error *error)
{
    remote->core = core;
    remote->tasks = tasks;
    if (!(remote->peers = calloc(core->ranks, sizeof *remote->peers)))
        return base_no_memory(error);
    for (int rank = 0; rank < core->ranks; rank++)
        remote->peers[rank].window = FIRST_WINDOW;
    snet_handle(core, SNET_SHAPES, snet_on_shapes, remote);
    snet_handle(core, SNET_BATCH, on_batch, remote);
    snet_handle(core, SNET_CREDIT, on_credit, remote);
    return WEIR_OK;
}

void snet_remote_free(struct snet_remote *remote)
{
    for (struct lpel_batch *batch; (batch = lpel_batch_pop(&remote->batches));)
        snet_discard_batch(batch, 0);
    for (struct lpel_batch *credit; (credit = lpel_batch_pop(&remote->credits));)
        lpel_batch_free(NULL, credit);
    for (int rank = 0; remote->peers && rank < remote->core->ranks; rank++)
        base_words_free(&remote->peers[rank].shapes);
    free(remote->peers);
}
