#include "snet/task/pieces.h"

#include "base/clock.h"
#include "snet/task/parcel.h"
#include "snet/task/tasks.h"

#include <math.h>

enum {
    HEADER_ROOM = 1 << 10,
    MOST_QUEUED = 16, /* what shared memory carries between two polls of a busy rank */
    LEAST_WINDOW = 2, /* so that one is on the link while the other is answered */
    /* How long pieces may queue, and so delay other records. It covers the polling at both ends,
     * and is well within the work that a stream between ranks holds. */
    QUEUE_TIME = 4 * BASE_MS
};

/* Takes the reference even on failure. */
static bool push(struct snet_pieces *pieces, weir_field *piece, bool last)
{
    lpel_acquire(&pieces->lock);
    uint64_t *place = piece ? base_words_extend(&pieces->queue, 1) : NULL;
    if (place) {
        *place = (uintptr_t)piece;
        pieces->complete = last;
    }
    lpel_release(&pieces->lock);
    if (!place)
        weir_field_release(piece);
    return place;
}

static weir_field *pop(struct snet_pieces *pieces)
{
    struct base_words *queue = &pieces->queue;
    lpel_acquire(&pieces->lock);
    weir_field *piece = base_words_count(queue) ? snet_field_in(queue->data[queue->first++]) : NULL;
    lpel_release(&pieces->lock);
    return piece;
}

static size_t queued(struct snet_pieces *pieces)
{
    lpel_acquire(&pieces->lock);
    size_t count = base_words_count(&pieces->queue);
    lpel_release(&pieces->lock);
    return count;
}

void snet_pieces_free(struct snet_pieces *pieces)
{
    for (weir_field *piece; (piece = pop(pieces));)
        weir_field_release(piece);
    base_words_free(&pieces->queue);
    weir_field_release(pieces->current);
}

/* ---- The old home */

bool snet_ship_piece(struct snet_task *task, struct base_words *bytes)
{
    if (bytes->failed)
        return snet_task_no_memory(task);
    weir_field *piece = snet_field_adopt(bytes->data, bytes->end * sizeof *bytes->data);
    *bytes = (struct base_words){0};
    if (!push(task->pieces, piece, false) ||
        !base_words_make_room(bytes, (SNET_PIECE_BYTES + HEADER_ROOM) / sizeof *bytes->data))
        return snet_task_no_memory(task);
    lpel_conductor_kick(task->core->pool);
    return true;
}

bool snet_await_shipping(struct snet_task *task)
{
    lpel_step_aside(&task->lpel);
    while (queued(task->pieces) >= MOST_QUEUED)
        if (!lpel_park(&task->lpel))
            return false;
    return !lpel_cancelled(&task->lpel);
}

bool snet_send_pieces(struct snet_task *task)
{
    struct snet_core *core = task->core;
    struct snet_pieces *pieces = task->pieces;
    bool any = false;
    for (weir_field *piece;
         pieces->in_flight < LEAST_WINDOW + (int64_t)pieces->extra_window && (piece = pop(pieces));
         pieces->in_flight++, any = true) {
        snet_send_waiting(&task->tasks->remote); /* what it printed goes before what `load` does */
        struct base_words *message = snet_begin(core, SNET_PIECE);
        base_put(message, task->id);
        base_put(message, base_now());
        snet_attach(core, piece);
        snet_send(core, pieces->to);
    }
    size_t left = queued(pieces);
    if (any && left <= MOST_QUEUED / 2)
        lpel_wake(&task->lpel, NULL);
    return !left;
}

/* The window doubles in each round trip until pieces start to queue, and halves while they do. So
 * it fills a link of any bandwidth and latency without knowing either. */
static void adapt_window(struct snet_pieces *pieces, int64_t round_trip)
{
    if (!pieces->quickest_reply || round_trip < pieces->quickest_reply)
        pieces->quickest_reply = round_trip;
    if (round_trip > pieces->quickest_reply + QUEUE_TIME)
        pieces->extra_window = fmax(pieces->extra_window - 0.5, 0);
    else if (2 * pieces->in_flight >= LEAST_WINDOW + (int64_t)pieces->extra_window)
        pieces->extra_window++;
}

void snet_on_received(void *module, struct snet_incoming *message)
{
    struct snet_tasks *tasks = module;
    struct base_reader *words = &message->words;
    uint32_t id = base_get_below(words, tasks->core->graph->task_count);
    uint64_t version = base_get(words);
    int64_t sent = base_get_time(words);
    struct snet_task *task = words->failed ? NULL : snet_task_find(tasks, id);
    /* The last few come after the task has gone. */
    if (!task || !task->pieces || task->pieces->version != version)
        return;
    adapt_window(task->pieces, base_now() - sent);
    task->pieces->in_flight--;
}

/* ---- The new home */

void snet_deliver_piece(struct snet_task *task, weir_field *piece, bool last)
{
    bool first = !task->pieces->bytes;
    task->pieces->bytes += piece->size;
    if (!push(task->pieces, piece, last))
        snet_fail(task->core, "out of memory");
    else if (first)
        snet_task_summon(task, SNET_ARRIVING);
    else
        lpel_wake(&task->lpel, NULL);
}

void snet_on_piece(void *module, struct snet_incoming *message)
{
    struct snet_tasks *tasks = module;
    struct snet_core *core = tasks->core;
    struct base_reader *words = &message->words;
    uint32_t id = base_get_below(words, core->graph->task_count);
    uint64_t sent = base_get(words);
    weir_field *piece = snet_detach(message);
    struct snet_task *task = words->failed ? NULL : snet_task_find(tasks, id);
    words->failed |= !task || !task->pieces || task->pieces->to != core->rank ||
                     task->pieces->complete || task->vertex->kind != SNET_VERTEX_BOX ||
                     !piece->size;
    if (!task || words->failed) {
        weir_field_release(piece);
        return;
    }
    struct base_words *reply = snet_begin(core, SNET_RECEIVED);
    base_put(reply, id);
    base_put(reply, task->pieces->version);
    base_put(reply, sent);
    snet_send(core, task->pieces->from);
    snet_deliver_piece(task, piece, false);
}

void snet_next_piece(struct snet_task *task, struct base_reader *bytes)
{
    struct snet_pieces *pieces = task->pieces;
    weir_field *piece = NULL;
    while (!bytes->failed && !(piece = pop(pieces)))
        bytes->failed = snet_has_last_piece(task) || !lpel_park(&task->lpel);
    if (!piece) {
        *bytes = (struct base_reader){.failed = true};
        return;
    }
    weir_field_release(pieces->current);
    pieces->current = piece;
    *bytes = (struct base_reader){(const uint64_t *)piece->data, piece->size / 8, false};
}

bool snet_has_last_piece(struct snet_task *task)
{
    struct snet_pieces *pieces = task->pieces;
    lpel_acquire(&pieces->lock);
    bool last = pieces->complete && !base_words_count(&pieces->queue);
    lpel_release(&pieces->lock);
    return last;
}
