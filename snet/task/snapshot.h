/* Copying the state of a rank's tasks into a checkpoint, and taking it up again.
 *
 * The conductor gives a task an errand and wakes it, and the task does that between two records, on
 * the thread that its box expects. A task's `tape` is the conductor's, except from an errand to
 * save or restore until that is done. Nothing on a tape depends on lanes or ranks. */
#ifndef SNET_TASK_SNAPSHOT_H
#define SNET_TASK_SNAPSHOT_H

#include "snet/task/tasks.h"

/* These numbers are part of the format. */
enum snet_entry_kind {
    SNET_NO_MORE_ENTRIES = 0,
    SNET_INSTANCE_ENTRY = 1, /* of a box */
    SNET_CELL_ENTRY = 2,
    SNET_RECORD_ENTRY = 3, /* that has come round a loop */
    SNET_SOURCE_ENTRY = 4,
    SNET_FINISHED_ENTRY = 5 /* a box outside any split or star has finished or ended */
};

enum snet_errand { SNET_SAVE_ERRAND = 1, SNET_RESTORE_ERRAND = 2, SNET_COMMIT_ERRAND = 4 };

/* Whether there is a way to copy the state of the box. */
static inline bool snet_can_save(const weir_box_spec *box)
{
    return box->save || (box->flags & WEIR_SCRATCH) || !(box->create || box->destroy);
}

/* Fails, naming the first box that lacks something for checkpoints. */
int snet_check_resumable(const struct snet_graph *graph, weir_error *error);

/* How many keys each entry of the vertex starts with, and the task that such an entry is for.
 * `rank` picks the copy inside a weir_on_each_rank. */
uint32_t snet_entry_keys(const struct snet_vertex *vertex);
uint32_t snet_task_for_keys(const struct snet_graph *graph, const struct snet_vertex *vertex,
                            uint32_t rank, const uint64_t *keys);

/* Whether a box that would otherwise be given an instance at the start has finished its one. */
static inline bool snet_has_finished(const struct snet_task *task)
{
    return task->begun && !task->instances.count && task->vertex->kind == SNET_VERTEX_BOX &&
           snet_state_of(task->vertex->term) && snet_has_fixed_copies(task->vertex);
}

/* Fails the run, since it cannot resume for this cause. Returns WEIR_FAILED. */
int snet_refuse_checkpoint(struct snet_core *core, const char *cause);

/* ---- For the conductor, with the rank at rest. */

/* False while the results of `finish` hooks wait at the end of an ordered combinator, after a
 * drain has cut a source short, and once a box has used weir_create. */
bool snet_may_snapshot(const struct snet_tasks *tasks);

void snet_start_snapshot(struct snet_tasks *tasks);

/* Once every task is done: appends their sections, adds up the inputs taken, and returns true. */
bool snet_collect_snapshot(struct snet_tasks *tasks, struct snet_tape *tape, uint64_t *inputs);

/* Has each task with a tape take it up. */
void snet_start_restoring(struct snet_tasks *tasks);

/* At any time: has each box with a `commit` hook call it. */
void snet_start_committing(struct snet_tasks *tasks);

/* ---- For a task. False means that the run has failed. */

bool snet_run_errands(struct snet_task *task);

/* The bytes of one state of a box. Loading reads down to the size `end`, into an instance that has
 * just been added, or is NULL because that failed. */
bool snet_save_state(struct snet_task *task, void *state, struct snet_tape *tape);
bool snet_load_state(struct snet_task *task, void *state, struct snet_tape *tape, uint64_t end);

#endif
