/* The run's output on rank 0, which boxes write through weir_output. */
#ifndef SNET_TASK_OUTPUT_H
#define SNET_TASK_OUTPUT_H

#include "snet/task/task.h"

/* Leaves `*output` alone on other ranks. `before_writing` is called once, and may be NULL. */
struct snet_output;
int snet_output_open(const struct snet_core *core, void (*before_writing)(void),
                     struct snet_output **output, weir_error *error);

/* From a task that has printed and is about to pause: someone may be waiting to read it. */
void snet_output_pause(struct snet_task *task);

/* With the tasks at rest: the first writes what is left, and the second gives the file its name. */
int snet_output_seal(struct snet_output *output, weir_error *error);
int snet_output_commit(struct snet_output *output, weir_error *error);

/* Both leave no file that was not committed, and ignore NULL. */
void snet_output_abandon(struct snet_output *output);
void snet_output_free(struct snet_output *output);

/* A sink that prints any record as a line of JSON. */
weir_net *snet_json_sink(void);

#endif
