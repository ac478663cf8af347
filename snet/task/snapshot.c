/* The conductor's side of snapshot.h. The task's is in errands.c. */
#include "snet/task/snapshot.h"

#include "base/error.h"
#include "snet/task/replay.h"

#include <stdlib.h>
#include <string.h>

static const char *lack_of(const struct snet_vertex *vertex)
{
    const weir_box_spec *box = &vertex->term->box;
    if (vertex->kind != SNET_VERTEX_BOX)
        return NULL;
    if (vertex->is_source && !(box->flags & WEIR_RESUMABLE))
        return "is a source without the flag WEIR_RESUMABLE";
    if (box->save && !snet_state_of(vertex->term))
        return "has `save` and `load`, but no instance to call them for; give it a `state_size`";
    /* A source can make its state again by starting from the beginning, unless it has ended. */
    if (!snet_can_save(box) && (!vertex->is_source || box->finish || box->timer))
        return "has state with `create` or `destroy`, but no `save` and `load`";
    return NULL;
}

int snet_check_resumable(const struct snet_graph *graph, weir_error *error)
{
    for (uint32_t i = 0; i < graph->vertex_count; i++) {
        const char *lack = lack_of(graph->vertices[i]);
        if (!lack)
            continue;
        char *path = snet_vertex_path(graph->vertices[i]);
        int status = path ? base_usage(error, "--checkpoint: box \"%s\" %s", path, lack)
                          : base_no_memory(error);
        free(path);
        return status;
    }
    return WEIR_OK;
}

int snet_refuse_checkpoint(struct snet_core *core, const char *cause)
{
    weir_error shortage; /* which is no reason to give the checkpoint up */
    base_no_memory(&shortage);
    return snet_fail(core, "cannot resume from %s/weir-checkpoint: %s%s", core->options.checkpoint,
                     cause,
                     strcmp(cause, shortage.message) ? "; remove that file to start again" : "");
}

/* ---- Keys */

uint32_t snet_entry_keys(const struct snet_vertex *vertex)
{
    uint32_t count = 0;
    for (const struct snet_scope *scope = vertex->scope; scope; scope = scope->parent)
        count += scope->key_frame >= 0;
    return count;
}

uint32_t snet_task_for_keys(const struct snet_graph *graph, const struct snet_vertex *vertex,
                            uint32_t rank, const uint64_t *keys)
{
    uint32_t id = vertex->first_task;
    keys += snet_entry_keys(vertex);
    for (const struct snet_scope *scope = vertex->scope; scope; scope = scope->parent) {
        uint64_t key = scope->key_frame >= 0                 ? *--keys
                       : scope->term->kind == SNET_EACH_RANK ? rank
                                                             : 0;
        uint32_t lane = scope->term->kind == SNET_SPLIT           ? snet_lane_of(graph, scope, key)
                        : vertex->chain && scope == vertex->scope ? 0
                                                                  : key % scope->lanes;
        id += lane * (vertex->lanes / scope->all_lanes);
    }
    return id;
}

static uint32_t rank_copy_of(const struct snet_task *task)
{
    for (const struct snet_scope *scope = task->vertex->scope; scope; scope = scope->parent)
        if (scope->term->kind == SNET_EACH_RANK)
            return snet_lane_in(task->vertex, task->id, scope);
    return 0;
}

/* ---- Errands */

static void send_on_errand(struct snet_task *task, enum snet_errand errand)
{
    atomic_fetch_or(&task->errands, errand);
    lpel_wake(&task->lpel, NULL);
}

bool snet_may_snapshot(const struct snet_tasks *tasks)
{
    uint64_t keys[SNET_MAX_NESTING];
    for (const struct snet_task *task = tasks->first_finisher; task; task = task->next_finisher)
        if (task->vertex->kind == SNET_VERTEX_EXIT && task->behaviour->unfinished(task, keys))
            return false;
    return !atomic_load(&tasks->sources.cut_short) && !tasks->staged.files.end;
}

static bool has_something_to_save(const struct snet_task *task)
{
    const struct snet_vertex *vertex = task->vertex;
    if (atomic_load(&task->residence) != SNET_HERE)
        return false;
    if (task->replay && !(task->replay->ended && (vertex->finishes || vertex->has_timer)))
        return false;
    return task->instances.count || task->set_aside.head || snet_has_finished(task);
}

void snet_start_snapshot(struct snet_tasks *tasks)
{
    for (struct snet_task *task = tasks->first; task; task = task->next)
        if (has_something_to_save(task)) {
            atomic_fetch_add(&tasks->saving, 1);
            send_on_errand(task, SNET_SAVE_ERRAND);
        }
}

bool snet_collect_snapshot(struct snet_tasks *tasks, struct snet_tape *tape, uint64_t *inputs)
{
    if (atomic_load(&tasks->saving))
        return false;
    for (struct snet_task *task = tasks->first; task; task = task->next) {
        if (task->replay) {
            snet_tape_put_word(&task->tape, SNET_SOURCE_ENTRY);
            struct snet_block block = snet_tape_open_block(&task->tape);
            snet_replay_save(task, &task->tape);
            *inputs += snet_replay_taken(task);
            snet_tape_close_block(&task->tape, block);
        }
        if (!task->tape.size && !task->tape.failed)
            continue;
        char *path = snet_vertex_path(task->vertex);
        tape->failed |= !path;
        snet_tape_put_text(tape, path ? path : "");
        free(path);
        snet_tape_put_word(tape, rank_copy_of(task));
        snet_tape_move(tape, &task->tape);
        snet_tape_put_word(tape, SNET_NO_MORE_ENTRIES);
    }
    return true;
}

void snet_start_restoring(struct snet_tasks *tasks)
{
    for (struct snet_task *task = tasks->first; task; task = task->next)
        if (task->tape.size)
            send_on_errand(task, SNET_RESTORE_ERRAND);
}

void snet_start_committing(struct snet_tasks *tasks)
{
    for (struct snet_task *task = tasks->first; task; task = task->next)
        if (task->vertex->kind == SNET_VERTEX_BOX && task->vertex->term->box.commit &&
            atomic_load(&task->residence) == SNET_HERE)
            send_on_errand(task, SNET_COMMIT_ERRAND);
}
