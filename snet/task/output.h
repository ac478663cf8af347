/* The run's output on rank 0, which one task at a time writes. See relay.h for the others. */
#ifndef SNET_TASK_OUTPUT_H
#define SNET_TASK_OUTPUT_H

#include "lpel/task.h"
#include "monitor/output.h"
#include "snet/core/core.h"

/* How far the output had come at a checkpoint. These words are part of the format. */
struct snet_output_cut {
    uint64_t is_file, bytes;
    uint64_t checksum; /* of the last bytes of a file, up to 1 MiB */
};

/* Leaves `*output` alone on other ranks. `before_writing` is called once, and may be NULL. */
struct snet_output;
int snet_output_open(struct snet_core *core, void (*before_writing)(void),
                     struct snet_output **output, weir_error *error);

/* In a run with checkpoints, before any output. The first fails, with the cause alone, unless the
 * output up to `cut` is at hand; that is NULL for a new job. The second drops all that comes after,
 * and returns false if it fails the run. */
int snet_output_resume(struct snet_output *output, const struct snet_output_cut *cut,
                       weir_error *error);
bool snet_output_rewind(struct snet_output *output);

/* From a task, with the others at rest: writes all that there is, and from then on keeps the file
 * even if the run fails. Gives a descriptor of a file to sync and close, or -1. Returns 0 or an
 * errno value. */
int snet_output_cut(struct snet_output *output, struct lpel_task *task, struct snet_output_cut *cut,
                    int *descriptor);

/* A task appends between taking the output and giving it back. These may suspend it, and return
 * false if the run has stopped. */
bool snet_output_take(struct snet_output *output, struct lpel_task *task);
bool snet_output_append(struct snet_output *output, struct lpel_task *task, const void *data,
                        size_t size);
void snet_output_give_back(struct snet_output *output);

/* From a task that has printed and is about to pause: someone may be waiting to read it. Ignores a
 * NULL output. */
void snet_output_pause(struct snet_output *output, struct lpel_task *task);

/* With the tasks at rest. */
struct monitor_output snet_output_figures(const struct snet_output *output);

/* With the tasks at rest: the first writes what is left, and the second gives the file its name. */
int snet_output_seal(struct snet_output *output, weir_error *error);
int snet_output_commit(struct snet_output *output, weir_error *error);

/* Both leave no file that was not committed, and ignore NULL. */
void snet_output_abandon(struct snet_output *output);
void snet_output_free(struct snet_output *output);

/* A sink that prints any record as a line of JSON. */
weir_net *snet_json_sink(void);

#endif
