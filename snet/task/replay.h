/* How a source resumes. Its stack cannot be saved, so it is called again with the state that it had
 * at its last weir_mark, or from the beginning. What it then emits and prints is dropped until it
 * is back where the checkpoint was taken.
 *
 * A source writes its own replay. The conductor reads it only while the rank is at rest, when the
 * source is either waiting for the pause to end, or waiting for input after which it will. */
#ifndef SNET_TASK_REPLAY_H
#define SNET_TASK_REPLAY_H

#include "snet/task/call.h"
#include "snet/task/stamps.h"

/* A place in all that a source has produced since the job began. */
struct snet_offset {
    uint64_t records, bytes; /* emitted, and printed */
};

struct snet_replay {
    struct snet_offset taken; /* without the records of this run, which its task counts */
    struct snet_offset skip;  /* still to be dropped */
    bool ended, never_ends;

    bool marked;
    struct snet_offset mark;
    struct snet_tape state; /* at the mark */

    struct snet_stamps files; /* that it has opened */
};

void snet_replay_free(struct snet_replay *replay);

/* ---- For a source, in a run that has checkpoints. False means that the run has stopped. */

static inline bool snet_is_replaying(const struct snet_task *task)
{
    return task->replay && (task->replay->skip.records || task->replay->skip.bytes);
}

/* Before its `create` and its call, and after the call has returned. */
bool snet_replay_begin(weir_call *call);
bool snet_replay_end(struct snet_task *task);

/* From a source whose caller supplies only what is new: it drops nothing, and is called again in
 * every run. */
void snet_replay_nothing(weir_call *call);

/* Each counts what the source is about to produce. The second leaves the bytes to print. */
bool snet_replay_drop(weir_call *call);
void snet_replay_print(struct snet_task *task, const void **data, size_t *size);

/* Around a wait for input, which may be endless and so must not hold up a checkpoint. These do
 * nothing for a task that has no replay. */
void snet_replay_start_waiting(struct snet_task *task);
void snet_replay_stop_waiting(struct snet_task *task);

/* Notes an input file. */
void snet_replay_opened(weir_call *call, const char *path, int fd);

/* ---- With the source at rest. */

/* The records taken from it since the job began. */
uint64_t snet_replay_taken(const struct snet_task *task);

/* The body of its entry in a checkpoint. */
void snet_replay_save(const struct snet_task *task, struct snet_tape *tape);
bool snet_replay_restore(struct snet_task *task, const uint64_t *keys, struct snet_tape *tape,
                         uint64_t end);

#endif
