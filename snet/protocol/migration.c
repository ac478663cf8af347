#include "snet/protocol/migration.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/random.h"
#include "snet/balance/balancer.h"
#include "snet/core/homes.h"
#include "snet/protocol/termination.h"

#include <stdlib.h>

/* One end of a task's move. */
struct snet_move {
    struct snet_task *task;
    struct snet_move *next;
    int from, to;
    uint64_t version;
    int marks;      /* at the old home: those still to come */
    int64_t fences; /* at the new one: those announced, less those that have come */
    bool has_state, handed;
    atomic_bool reported; /* the task has packed or unpacked */

    struct snet_parcel parcel;
    weir_field *state; /* the parcel's bytes, as they arrived */
    struct snet_moved outcome;
};

struct snet_mover {
    struct snet_move *moves;
    atomic_bool any_reported;
    unsigned char *moving; /* on rank 0, by task */
    size_t under_way;
    bool *fenced; /* by rank; all false between uses */
};

int snet_mover_open(weir_run *run, weir_error *error)
{
    struct snet_mover *mover = run->mover = calloc(1, sizeof *mover);
    if (!mover || !(mover->moving = calloc(run->graph->task_count + 1, 1)) ||
        !(mover->fenced = calloc(run->ranks, sizeof *mover->fenced)))
        return base_no_memory(error);
    return WEIR_OK;
}

static void free_move(struct snet_move *move)
{
    struct base_words *records = &move->parcel.records;
    snet_release_records(base_words_front(records), base_words_count(records),
                         snet_kept_frames(move->task->vertex));
    base_words_free(records);
    base_words_free(&move->parcel.bytes);
    weir_field_release(move->state);
    move->task->move = NULL;
    free(move);
}

void snet_mover_free(struct snet_mover *mover)
{
    if (!mover)
        return;
    for (struct snet_move *move; (move = mover->moves);) {
        mover->moves = move->next;
        free_move(move);
    }
    free(mover->moving);
    free(mover->fenced);
    free(mover);
}

/* ---- Rank 0 */

bool snet_may_move(const weir_run *run)
{
    return !run->wire->deaf && !snet_ending_is_near(run);
}

bool snet_can_move(const weir_run *run, uint32_t task)
{
    return !run->mover->moving[task] && !snet_vertex_of(run->graph, task)->stays &&
           snet_task_pin(run->graph, task) < 0;
}

size_t snet_moves_under_way(const weir_run *run)
{
    return run->mover->under_way;
}

size_t snet_move_tasks(weir_run *run, const struct snet_assignment *assignments, size_t count)
{
    struct base_words *message = snet_begin(run, SNET_PLAN);
    size_t started = 0;
    for (size_t i = 0; i < count && snet_may_move(run); i++) {
        if (!snet_can_move(run, assignments[i].task) ||
            snet_home(run, assignments[i].task) == assignments[i].to)
            continue;
        run->mover->moving[assignments[i].task] = true;
        base_put(message, assignments[i].task);
        base_put(message, assignments[i].to);
        started++;
    }
    if (started)
        snet_send_to_all(run);
    run->mover->under_way += started;
    return started;
}

void snet_on_moved(weir_run *run, struct snet_incoming *message)
{
    struct base_reader *words = &message->words;
    struct snet_moved moved = {.to = message->from};
    moved.task = base_get_below(words, run->graph->task_count);
    moved.from = (int)base_get_below(words, run->ranks);
    moved.stopped = base_get_time(words);
    moved.resumed = base_get_time(words);
    moved.state_bytes = base_get(words);
    if ((words->failed |= !run->mover->moving[moved.task]))
        return;
    run->mover->moving[moved.task] = false;
    run->mover->under_way--;
    snet_steward_moved(run, &moved);
}

/* ---- Every rank: the plan */

static bool get_assignment(weir_run *run, struct base_reader *words,
                           struct snet_assignment *assignment)
{
    if (!words->left)
        return false;
    assignment->task = base_get_below(words, run->graph->task_count);
    assignment->to = (int)base_get_below(words, run->ranks);
    words->failed |= snet_vertex_of(run->graph, assignment->task)->stays ||
                     snet_task_pin(run->graph, assignment->task) >= 0;
    return !words->failed;
}

static bool add_move(weir_run *run, struct snet_assignment assignment, int from,
                     struct base_reader *words)
{
    struct snet_task *task = snet_task_get(run, assignment.task);
    if (!task || (words->failed |= task->move || from == assignment.to))
        return false;
    struct snet_move *move = task->move = malloc(sizeof *move);
    if (!move) {
        snet_fail(run, "out of memory");
        return false;
    }
    *move = (struct snet_move){.task = task,
                               .next = run->mover->moves,
                               .from = from,
                               .to = assignment.to,
                               .version = run->wire->version + 1,
                               .marks = run->ranks};
    run->mover->moves = move;
    if (assignment.to == run->rank)
        lpel_stream_hold(&task->stream);
    return true;
}

void snet_on_plan(weir_run *run, struct snet_incoming *message)
{
    struct base_reader again = message->words, *words = &message->words;
    struct snet_assignment assignment;
    while (get_assignment(run, words, &assignment)) {
        int from = snet_home(run, assignment.task);
        if ((from == run->rank || assignment.to == run->rank) &&
            !add_move(run, assignment, from, words))
            return;
    }
    if ((words->failed |= message->from != 0))
        return;

    /* What was written before now still goes to the old homes, ahead of the marks. */
    snet_send_waiting(run);
    run->wire->version++;
    bool *marked = run->mover->fenced;
    while (get_assignment(run, &again, &assignment)) {
        int from = snet_home(run, assignment.task);
        marked[from] = true;
        pthread_mutex_lock(&run->task_mutex);
        snet_set_home(run, assignment.task, assignment.to);
        pthread_mutex_unlock(&run->task_mutex);
        if (from == run->rank)
            snet_divert_to(run->tasks[assignment.task], assignment.to);
    }
    base_put(snet_begin(run, SNET_MARK), run->wire->version);
    for (int rank = 0; rank < run->ranks; rank++) {
        if (marked[rank])
            snet_send(run, rank);
        marked[rank] = false;
    }
}

static void rouse(struct snet_task *task, enum snet_residence residence)
{
    /* The input of a task that arrives is empty or held, which would put it last. */
    lpel_poke(&task->lpel.urgent, residence == SNET_ARRIVING);
    atomic_store(&task->residence, residence);
    lpel_wake(&task->lpel, NULL);
}

/* ---- The old home */

void snet_on_mark(weir_run *run, struct snet_incoming *message)
{
    uint64_t version = base_get(&message->words);
    for (struct snet_move *move = run->mover->moves; move; move = move->next)
        if (move->from == run->rank && move->version == version && --move->marks == 0)
            rouse(move->task, SNET_LEAVING);
}

/* Returns how many it sent. The new home needs none, as the state comes on the same lane. */
static uint64_t send_fences(weir_run *run, const struct snet_move *move)
{
    struct base_words *message = snet_begin(run, SNET_FENCE);
    base_put(message, move->task->id);
    base_put(message, move->to);
    bool *fenced = run->mover->fenced;
    uint64_t count = 0;
    for (const struct snet_link *link = move->task->links; link; link = link->next)
        fenced[snet_home(run, link->to)] = true;
    for (int rank = 0; rank < run->ranks; rank++) {
        if (fenced[rank] && rank != move->from && rank != move->to) {
            snet_send(run, rank);
            count++;
        }
        fenced[rank] = false;
    }
    return count;
}

static void send_away(weir_run *run, struct snet_move *move)
{
    struct snet_task *task = move->task;
    struct snet_parcel *parcel = &move->parcel;
    snet_send_waiting(run);
    uint64_t fences = send_fences(run, move);

    snet_tell_shapes(run, move->to);
    struct base_words *message = snet_begin(run, SNET_STATE);
    base_put(message, task->id);
    base_put(message, fences);
    base_put(message, move->outcome.stopped);
    base_put(message, parcel->records.end);
    snet_attach(run, snet_field_adopt(parcel->bytes.data, parcel->bytes.end * sizeof(uint64_t)));
    snet_put_records(run, parcel->records.data, parcel->records.end,
                     snet_kept_frames(task->vertex));
    parcel->bytes.data = NULL;
    parcel->records.end = 0;
    snet_send(run, move->to);

    if (task->batch) {
        task->batch->origin = LPEL_PAID;
        snet_send_batch(run, move->to, task->batch, task->cursor, true);
        task->batch = NULL;
    }
    struct lpel_batch_list unread = {0};
    lpel_stream_drain(&task->stream, &unread);
    for (struct lpel_batch *batch; (batch = lpel_batch_pop(&unread));)
        snet_send_batch(run, move->to, batch, 0, true);
    base_put(snet_begin(run, SNET_HANDED), task->id);
    snet_send(run, move->to);
}

void snet_on_fence(weir_run *run, struct snet_incoming *message)
{
    uint64_t task = base_get(&message->words), to = base_get_below(&message->words, run->ranks);
    base_put(snet_begin(run, SNET_FENCED), task);
    if (!message->words.failed)
        snet_send(run, (int)to);
}

/* ---- The new home */

static struct snet_move *get_arrival(weir_run *run, struct base_reader *words)
{
    uint32_t id = base_get_below(words, run->graph->task_count);
    struct snet_task *task = words->failed ? NULL : run->tasks[id];
    words->failed |= !task || !task->move || task->move->to != run->rank;
    return task && !words->failed ? task->move : NULL;
}

void snet_on_fenced(weir_run *run, struct snet_incoming *message)
{
    struct snet_move *move = get_arrival(run, &message->words);
    if (move && --move->fences == 0 && move->has_state)
        rouse(move->task, SNET_ARRIVING);
}

void snet_on_state(weir_run *run, struct snet_incoming *message)
{
    struct base_reader *words = &message->words;
    struct snet_move *move = get_arrival(run, words);
    if (!move || (words->failed |= move->state || move->has_state))
        return;
    move->fences += (int64_t)base_get_below(words, run->ranks);
    move->outcome.stopped = base_get_time(words);
    size_t size = base_get_below(words, words->left);
    move->state = snet_detach(message);
    if (words->failed)
        return;
    struct base_words *records = &move->parcel.records;
    uint64_t *place = base_words_extend(records, size);
    if (!place) {
        snet_fail(run, "out of memory");
    } else if (!snet_get_records(run, message, place, size, snet_kept_frames(move->task->vertex))) {
        records->end = 0;
    } else {
        move->has_state = true;
        if (move->fences == 0)
            rouse(move->task, SNET_ARRIVING);
    }
}

void snet_on_handed(weir_run *run, struct snet_incoming *message)
{
    struct snet_move *move = get_arrival(run, &message->words);
    if (!move)
        return;
    lpel_stream_release(&move->task->stream);
    move->handed = true;
    atomic_store(&run->mover->any_reported, true);
}

static void announce_arrival(weir_run *run, const struct snet_move *move)
{
    struct base_words *message = snet_begin(run, SNET_MOVED);
    base_put(message, move->task->id);
    base_put(message, move->from);
    base_put(message, move->outcome.stopped);
    base_put(message, move->outcome.resumed);
    base_put(message, move->state->size);
    snet_send(run, 0);
}

void snet_mover_poll(weir_run *run)
{
    if (!atomic_exchange(&run->mover->any_reported, false))
        return;
    for (struct snet_move **link = &run->mover->moves, *move; (move = *link);) {
        if (!atomic_load(&move->reported) || (move->to == run->rank && !move->handed)) {
            link = &move->next;
            continue;
        }
        if (move->to == run->rank)
            announce_arrival(run, move);
        else
            send_away(run, move);
        *link = move->next;
        free_move(move);
    }
}

bool snet_mover_busy(const weir_run *run)
{
    return run->mover->moves;
}

/* ---- The task */

/* With a check word, because loading a damaged mode would fault. */
union float_mode {
    uint64_t word;
    femode_t mode;
};
_Static_assert(sizeof(union float_mode) == sizeof(uint64_t), "a mode is a word");

static void put_float_mode(struct base_words *bytes)
{
    union float_mode current = {0};
    fegetmode(&current.mode);
    base_put(bytes, current.word);
    base_put(bytes, ~base_mix(current.word));
}

static void take_float_mode(struct base_reader *bytes)
{
    union float_mode saved = {base_get(bytes)};
    bytes->failed |= base_get(bytes) != ~base_mix(saved.word);
    if (!bytes->failed)
        fesetmode(&saved.mode);
}

static bool pack(struct snet_task *task, struct snet_move *move)
{
    struct snet_parcel *parcel = &move->parcel;
    move->outcome.stopped = base_now();
    lpel_flush(&task->lpel);
    base_put(&parcel->bytes, task->begun);
    put_float_mode(&parcel->bytes);
    if (!task->behaviour->pack(task, parcel))
        return false;
    if (parcel->bytes.failed || parcel->records.failed)
        return snet_task_no_memory(task);
    task->behaviour->discard(task);
    lpel_poke(&task->state_bytes, 0);
    atomic_store(&task->finishing, false);
    return true;
}

static bool unpack(struct snet_task *task, struct snet_move *move)
{
    struct base_reader bytes = {(const uint64_t *)move->state->data, move->state->size / 8, false};
    task->begun = base_get(&bytes);
    take_float_mode(&bytes);
    if (!task->behaviour->unpack(task, &bytes, &move->parcel.records))
        return false;
    if (bytes.failed || bytes.left || base_words_count(&move->parcel.records))
        return snet_task_fail(task, "its state came malformed from rank %d", move->from);
    lpel_poke(&task->state_bytes, move->state->size + task->held_bytes);
    move->outcome.resumed = base_now();
    return true;
}

bool snet_travel(struct snet_task *task)
{
    enum snet_residence residence = atomic_load(&task->residence);
    if (residence == SNET_AWAY || lpel_cancelled(&task->lpel))
        return false;
    struct snet_move *move = task->move;
    bool arriving = residence == SNET_ARRIVING;
    lpel_poke(&task->lpel.urgent, false);
    if (!(arriving ? unpack(task, move) : pack(task, move)))
        return false;
    atomic_store(&task->residence, arriving ? SNET_HERE : SNET_AWAY);
    atomic_store(&move->reported, true);
    atomic_store(&task->run->mover->any_reported, true);
    lpel_conductor_kick(task->run->pool);
    return arriving;
}
