#include "snet/task/replay.h"

#include "snet/task/pause.h"
#include "snet/task/snapshot.h"

#include <stdlib.h>

/* How a source goes on. */
enum { FROM_START, FROM_MARK, ENDED };

static struct snet_replay *replay_of(struct snet_task *task)
{
    if (!task->replay && !(task->replay = calloc(1, sizeof *task->replay)))
        snet_task_no_memory(task);
    return task->replay;
}

void snet_replay_free(struct snet_replay *replay)
{
    if (!replay)
        return;
    snet_tape_free(&replay->state);
    snet_stamps_free(&replay->files);
    free(replay);
}

static struct snet_offset taken_from(const struct snet_task *task)
{
    struct snet_offset taken = task->replay->taken;
    taken.records += lpel_peek(&task->records);
    return taken;
}

static struct snet_offset difference(struct snet_offset a, struct snet_offset b)
{
    return (struct snet_offset){a.records - b.records, a.bytes - b.bytes};
}

/* ---- While the source runs */

bool snet_replay_begin(weir_call *call)
{
    const struct snet_replay *replay = replay_of(call->task);
    call->replaying = replay && replay->skip.records;
    return replay && snet_await_unpause(call->task);
}

bool snet_replay_end(struct snet_task *task)
{
    struct snet_replay *replay = task->replay;
    replay->ended = !replay->never_ends;
    if (!replay->skip.records || atomic_load(&task->tasks->sources.cut_short))
        return true;
    return snet_task_fail(task,
                          "it ended %llu records before the place of the checkpoint, so it does "
                          "not emit what it did then",
                          (unsigned long long)replay->skip.records);
}

void snet_replay_nothing(weir_call *call)
{
    struct snet_replay *replay = call->task->replay;
    if (replay) {
        replay->skip.records = 0;
        replay->never_ends = true;
        call->replaying = false;
    }
}

bool snet_replay_drop(weir_call *call)
{
    struct snet_task *task = call->task;
    if (--task->replay->skip.records == 0) {
        call->replaying = false;
        call->direct = task->direct;
    }
    return snet_keep_pace(task);
}

void snet_replay_print(struct snet_task *task, const void **data, size_t *size)
{
    struct snet_replay *replay = task->replay;
    size_t dropped = *size < replay->skip.bytes ? *size : replay->skip.bytes;
    if (dropped)
        *data = (const char *)*data + dropped;
    *size -= dropped;
    replay->skip.bytes -= dropped;
    replay->taken.bytes += *size;
}

void snet_replay_start_waiting(struct snet_task *task)
{
    if (!task->replay)
        return;
    lpel_flush(&task->lpel);
    lpel_count_excused(task->core->pool, 1);
}

/* If the run has stopped, the source learns of that from its next call. */
void snet_replay_stop_waiting(struct snet_task *task)
{
    if (!task->replay)
        return;
    lpel_count_excused(task->core->pool, -1);
    snet_await_unpause(task);
}

void snet_replay_opened(weir_call *call, const char *path, int fd)
{
    struct stat file;
    if (fstat(fd, &file) == 0 && !snet_stamps_add(&call->task->replay->files, path, &file))
        weir_fail(call, "out of memory");
}

int weir_mark(weir_call *call)
{
    if (!call->is_source || !(snet_spec_of(call->task)->flags & WEIR_RESUMABLE))
        return weir_fail(call, "weir_mark is only for the call of a WEIR_RESUMABLE source");
    if (!snet_can_save(snet_spec_of(call->task)))
        return weir_fail(call, "weir_mark needs `save` and `load` for state that has `create` or "
                               "`destroy`");
    struct snet_replay *replay = call->task->replay;
    if (!replay)
        return WEIR_OK;
    struct snet_task *task = snet_call_enter(call);
    snet_tape_clear(&replay->state);
    bool good = !call->state || snet_save_state(task, call->state, &replay->state);
    replay->marked = true;
    replay->mark = difference(taken_from(task), replay->skip);
    return snet_call_leave(call, good && snet_await_unpause(task));
}

/* ---- In a checkpoint */

uint64_t snet_replay_taken(const struct snet_task *task)
{
    return taken_from(task).records;
}

void snet_replay_save(const struct snet_task *task, struct snet_tape *tape)
{
    const struct snet_replay *replay = task->replay;
    struct snet_offset taken = taken_from(task);
    snet_tape_put_word(tape, replay->ended ? ENDED : replay->marked ? FROM_MARK : FROM_START);
    snet_tape_put(tape, &taken, sizeof taken);
    snet_tape_put(tape, &replay->mark, sizeof replay->mark);
    snet_stamps_put(&replay->files, tape);
    if (!replay->ended)
        snet_tape_copy(tape, &replay->state);
}

bool snet_replay_restore(struct snet_task *task, const uint64_t *keys, struct snet_tape *tape,
                         uint64_t end)
{
    struct snet_replay *replay = (tape->failed |= !!task->replay) ? NULL : replay_of(task);
    if (!replay)
        return tape->failed;
    uint64_t how = snet_tape_get_word(tape);
    snet_tape_get(tape, &replay->taken, sizeof replay->taken);
    snet_tape_get(tape, &replay->mark, sizeof replay->mark);
    weir_error error;
    if (snet_stamps_get(&replay->files, tape, &error) != WEIR_OK)
        return snet_refuse_checkpoint(task->core, error.message) == WEIR_OK;
    if ((tape->failed |= how > ENDED || tape->size < end))
        return true;
    if (how == ENDED) {
        task->begun = replay->ended = true;
        snet_source_ended(&task->tasks->sources);
        return true;
    }
    replay->skip = difference(replay->taken, replay->mark);
    replay->marked = how == FROM_MARK;
    if (!replay->marked || !snet_state_of(task->vertex->term))
        return true;
    /* The next checkpoint may come before the next mark. */
    snet_tape_pass(&replay->state, tape, tape->size - end);
    struct snet_tape state = {0};
    snet_tape_copy(&state, &replay->state);
    bool good = state.failed ? snet_task_no_memory(task)
                             : snet_load_state(task, snet_add_instance(task, keys), &state, 0);
    tape->failed |= state.failed || state.size;
    snet_tape_free(&state);
    return good;
}
