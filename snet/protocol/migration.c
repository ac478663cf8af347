#include "snet/protocol/migration.h"

#include "base/clock.h"
#include "base/error.h"
#include "snet/task/parcel.h"
#include "snet/task/pieces.h"

#include <assert.h>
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
    struct snet_pieces pieces;
    weir_field *state; /* the last piece, from when it arrives until the fences have */
    struct snet_moved outcome;
};

static void free_move(struct snet_move *move)
{
    struct base_words *records = &move->parcel.records;
    snet_release_records(base_words_front(records), base_words_count(records),
                         snet_kept_frames(move->task->vertex));
    base_words_free(records);
    base_words_free(&move->parcel.bytes);
    weir_field_release(move->state);
    snet_pieces_free(&move->pieces);
    move->task->pieces = NULL;
    move->task->move = NULL;
    free(move);
}

void snet_migration_free(struct snet_migration *migration)
{
    for (struct snet_move *move; (move = migration->moves);) {
        migration->moves = move->next;
        free_move(move);
    }
    free(migration->moving);
    free(migration->recipients);
}

/* ---- Rank 0 */

bool snet_may_move(const struct snet_migration *migration)
{
    return !migration->core->wire.stopping && !migration->suspended && !migration->held;
}

void snet_migration_suspend(struct snet_migration *migration, bool suspended)
{
    migration->suspended = suspended;
}

void snet_migration_hold(struct snet_migration *migration, bool held)
{
    migration->held = held;
}

bool snet_can_move(const struct snet_migration *migration, uint32_t task)
{
    const struct snet_core *core = migration->core;
    return !migration->moving[task] && !snet_vertex_of(core->graph, task)->stays &&
           snet_task_pin(core->graph, task) < 0;
}

size_t snet_moves_under_way(const struct snet_migration *migration)
{
    return migration->under_way;
}

size_t snet_move_tasks(struct snet_migration *migration, const struct snet_assignment *assignments,
                       size_t count)
{
    struct snet_core *core = migration->core;
    struct base_words *message = snet_begin(core, SNET_PLAN);
    size_t started = 0;
    for (size_t i = 0; i < count && snet_may_move(migration); i++) {
        if (!snet_can_move(migration, assignments[i].task) ||
            snet_home(core, assignments[i].task) == assignments[i].to)
            continue;
        migration->moving[assignments[i].task] = true;
        base_put(message, assignments[i].task);
        base_put(message, assignments[i].to);
        started++;
    }
    if (started)
        snet_send_to_all(core);
    migration->under_way += started;
    return started;
}

static void on_moved(void *module, struct snet_incoming *message)
{
    struct snet_migration *migration = module;
    struct snet_core *core = migration->core;
    struct base_reader *words = &message->words;
    struct snet_moved moved = {.to = message->from};
    moved.task = base_get_below(words, core->graph->task_count);
    moved.from = (int)base_get_below(words, core->ranks);
    moved.stopped = base_get_time(words);
    moved.resumed = base_get_time(words);
    moved.state_bytes = base_get(words);
    if ((words->failed |= !migration->moving[moved.task]))
        return;
    assert(migration->under_way > 0);
    migration->moving[moved.task] = false;
    migration->under_way--;
    migration->moved(migration->context, &moved);
}

/* ---- Every rank: the plan */

static bool get_assignment(struct snet_core *core, struct base_reader *words,
                           struct snet_assignment *assignment)
{
    if (!words->left)
        return false;
    assignment->task = base_get_below(words, core->graph->task_count);
    assignment->to = (int)base_get_below(words, core->ranks);
    words->failed |= snet_vertex_of(core->graph, assignment->task)->stays ||
                     snet_task_pin(core->graph, assignment->task) >= 0;
    return !words->failed;
}

static bool add_move(struct snet_migration *migration, struct snet_assignment assignment, int from,
                     struct base_reader *words)
{
    struct snet_core *core = migration->core;
    struct snet_task *task = snet_task_get(migration->tasks, assignment.task);
    if (!task || (words->failed |= task->move || from == assignment.to))
        return false;
    struct snet_move *move = task->move = malloc(sizeof *move);
    if (!move) {
        snet_fail(core, "out of memory");
        return false;
    }
    *move = (struct snet_move){.task = task,
                               .next = migration->moves,
                               .from = from,
                               .to = assignment.to,
                               .version = core->wire.version + 1,
                               .marks = core->ranks};
    move->pieces = (struct snet_pieces){.from = from, .to = move->to, .version = move->version};
    task->pieces = &move->pieces;
    migration->moves = move;
    if (assignment.to == core->rank) {
        lpel_stream_hold(&task->stream);
        lpel_poke(&task->lpel.urgent, true); /* from now, as input may wake it before its state */
    }
    return true;
}

static void on_plan(void *module, struct snet_incoming *message)
{
    struct snet_migration *migration = module;
    struct snet_core *core = migration->core;
    struct base_reader again = message->words, *words = &message->words;
    struct snet_assignment assignment;
    snet_halt_finishing(&migration->tasks->finisher);
    while (get_assignment(core, words, &assignment)) {
        int from = snet_home(core, assignment.task);
        if ((from == core->rank || assignment.to == core->rank) &&
            !add_move(migration, assignment, from, words))
            return;
    }
    if ((words->failed |= message->from != 0))
        return;

    /* What was written before now still goes to the old homes, ahead of the marks. */
    snet_send_waiting(&migration->tasks->remote);
    uint64_t version = snet_wire_next_version(&core->wire);
    bool *marked = migration->recipients;
    while (get_assignment(core, &again, &assignment)) {
        int from = snet_home(core, assignment.task);
        marked[from] = true;
        snet_set_home(core, assignment.task, assignment.to);
        if (from == core->rank)
            snet_divert_to(snet_task_find(migration->tasks, assignment.task), assignment.to);
    }
    base_put(snet_begin(core, SNET_MARK), version);
    for (int rank = 0; rank < core->ranks; rank++) {
        if (marked[rank])
            snet_send(core, rank);
        marked[rank] = false;
    }
}

/* ---- The old home */

static void on_mark(void *module, struct snet_incoming *message)
{
    struct snet_migration *migration = module;
    struct snet_core *core = migration->core;
    uint64_t version = base_get(&message->words);
    for (struct snet_move *move = migration->moves; move; move = move->next)
        if (move->from == core->rank && move->version == version && --move->marks == 0)
            snet_task_summon(move->task, SNET_LEAVING);
}

/* Returns how many it sent. The new home needs none, as the state comes on the same channel. */
static uint64_t send_fences(struct snet_migration *migration, const struct snet_move *move)
{
    struct snet_core *core = migration->core;
    struct base_words *message = snet_begin(core, SNET_FENCE);
    base_put(message, move->task->id);
    base_put(message, move->to);
    bool *fenced = migration->recipients;
    uint64_t count = 0;
    for (const struct snet_link *link = move->task->links; link; link = link->next)
        fenced[snet_home(core, link->to)] = true;
    for (int rank = 0; rank < core->ranks; rank++) {
        if (fenced[rank] && rank != move->from && rank != move->to) {
            snet_send(core, rank);
            count++;
        }
        fenced[rank] = false;
    }
    return count;
}

static void send_away(struct snet_migration *migration, struct snet_move *move)
{
    struct snet_core *core = migration->core;
    struct snet_task *task = move->task;
    struct snet_parcel *parcel = &move->parcel;
    struct snet_remote *remote = &migration->tasks->remote;
    assert(move->marks <= 0); /* no more input can come here */
    snet_send_waiting(remote);
    uint64_t fences = send_fences(migration, move);

    snet_tell_shapes(remote, move->to);
    struct base_words *message = snet_begin(core, SNET_STATE);
    base_put(message, task->id);
    base_put(message, fences);
    base_put(message, move->outcome.stopped);
    base_put(message, parcel->records.end);
    snet_attach(core, snet_field_adopt(parcel->bytes.data, parcel->bytes.end * sizeof(uint64_t)));
    snet_put_records(core, parcel->records.data, parcel->records.end,
                     snet_kept_frames(task->vertex));
    parcel->bytes.data = NULL;
    parcel->records.end = 0;
    snet_send(core, move->to);

    snet_send_unread(remote, task, move->to);
    base_put(snet_begin(core, SNET_HANDED), task->id);
    snet_send(core, move->to);
}

static void on_fence(void *module, struct snet_incoming *message)
{
    struct snet_migration *migration = module;
    struct snet_core *core = migration->core;
    uint64_t task = base_get(&message->words), to = base_get_below(&message->words, core->ranks);
    base_put(snet_begin(core, SNET_FENCED), task);
    if (!message->words.failed)
        snet_send(core, (int)to);
}

/* ---- The new home */

static struct snet_move *get_arrival(struct snet_migration *migration, struct base_reader *words)
{
    struct snet_core *core = migration->core;
    uint32_t id = base_get_below(words, core->graph->task_count);
    struct snet_task *task = words->failed ? NULL : snet_task_find(migration->tasks, id);
    words->failed |= !task || !task->move || task->move->to != core->rank;
    return task && !words->failed ? task->move : NULL;
}

/* The task cannot resume without its last piece, so that is what waits for the fences. */
static void admit_if_fenced(struct snet_move *move)
{
    if (!move->has_state || move->fences != 0)
        return;
    snet_deliver_piece(move->task, move->state, true);
    move->state = NULL;
}

static void on_fenced(void *module, struct snet_incoming *message)
{
    struct snet_migration *migration = module;
    struct snet_move *move = get_arrival(migration, &message->words);
    /* With the state in, the count of fences is known, and none can follow the last. */
    if (!move || (message->words.failed |= move->has_state && move->fences <= 0))
        return;
    move->fences--;
    admit_if_fenced(move);
}

static void on_state(void *module, struct snet_incoming *message)
{
    struct snet_migration *migration = module;
    struct snet_core *core = migration->core;
    struct base_reader *words = &message->words;
    struct snet_move *move = get_arrival(migration, words);
    if (!move || (words->failed |= move->state || move->has_state))
        return;
    move->fences += (int64_t)base_get_below(words, core->ranks);
    move->outcome.stopped = base_get_time(words);
    size_t size = base_get_below(words, words->left);
    move->state = snet_detach(message);
    if (words->failed)
        return;
    struct base_words *records = &move->parcel.records;
    uint64_t *place = base_words_extend(records, size);
    if (!place) {
        snet_fail(core, "out of memory");
    } else if (!snet_get_records(&migration->tasks->remote, message, place, size,
                                 snet_kept_frames(move->task->vertex))) {
        records->end = 0;
    } else {
        move->has_state = true;
        admit_if_fenced(move);
    }
}

static void on_handed(void *module, struct snet_incoming *message)
{
    struct snet_migration *migration = module;
    struct snet_move *move = get_arrival(migration, &message->words);
    if (!move)
        return;
    lpel_stream_release(&move->task->stream);
    move->handed = true;
}

static void announce_arrival(struct snet_core *core, const struct snet_move *move)
{
    struct base_words *message = snet_begin(core, SNET_MOVED);
    base_put(message, move->task->id);
    base_put(message, move->from);
    base_put(message, move->outcome.stopped);
    base_put(message, move->outcome.resumed);
    base_put(message, move->pieces.bytes);
    snet_send(core, 0);
}

void snet_migration_poll(struct snet_migration *migration)
{
    struct snet_core *core = migration->core;
    for (struct snet_move **link = &migration->moves, *move; (move = *link);) {
        bool reported = atomic_load(&move->reported); /* first: no piece is queued after it */
        bool sent = move->to == core->rank ? move->handed : snet_send_pieces(move->task);
        if (!reported || !sent) {
            link = &move->next;
            continue;
        }
        if (move->to == core->rank)
            announce_arrival(core, move);
        else
            send_away(migration, move);
        *link = move->next;
        free_move(move);
    }
}

bool snet_migration_busy(const struct snet_migration *migration)
{
    return migration->moves;
}

/* ---- The task */

static bool travel(void *module, struct snet_task *task)
{
    struct snet_migration *migration = module;
    enum snet_residence residence = atomic_load(&task->residence);
    if (residence == SNET_AWAY || lpel_cancelled(&task->lpel))
        return false;
    struct snet_move *move = task->move;
    bool arriving = residence == SNET_ARRIVING;
    assert(move && !atomic_load(&move->reported));
    bool good;
    if (arriving) {
        good = snet_task_unpack(task, &move->parcel.records);
        move->outcome.resumed = base_now();
    } else {
        move->outcome.stopped = base_now();
        good = snet_task_pack(task, &move->parcel);
    }
    if (good) {
        atomic_store(&move->reported, true);
        lpel_conductor_hurry(migration->core->pool);
    }
    lpel_step_back(&task->lpel);
    /* Its first record may take long, so others that have arrived with it are unpacked first. */
    task->lpel.again = good && arriving;
    return false;
}

int snet_migration_open(struct snet_migration *migration, struct snet_core *core,
                        struct snet_tasks *tasks, snet_move_observer *moved, void *context,
                        weir_error *error)
{
    *migration =
        (struct snet_migration){.core = core, .tasks = tasks, .moved = moved, .context = context};
    if (!(migration->moving = calloc(core->graph->task_count + 1, 1)) ||
        !(migration->recipients = calloc(core->ranks, sizeof *migration->recipients)))
        return base_no_memory(error);
    snet_tasks_on_travel(tasks, travel, migration);
    snet_handle(core, SNET_PLAN, on_plan, migration);
    snet_handle(core, SNET_MARK, on_mark, migration);
    snet_handle(core, SNET_FENCE, on_fence, migration);
    snet_handle(core, SNET_FENCED, on_fenced, migration);
    snet_handle(core, SNET_PIECE, snet_on_piece, tasks);
    snet_handle(core, SNET_RECEIVED, snet_on_received, tasks);
    snet_handle(core, SNET_STATE, on_state, migration);
    snet_handle(core, SNET_HANDED, on_handed, migration);
    snet_handle(core, SNET_MOVED, on_moved, migration);
    return WEIR_OK;
}
