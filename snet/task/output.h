/* The run's output on rank 0, which one task at a time writes. See relay.h for the others. */
#ifndef SNET_TASK_OUTPUT_H
#define SNET_TASK_OUTPUT_H

#include "lpel/task.h"
#include "monitor/output.h"
#include "snet/core/core.h"

/* Leaves `*output` alone on other ranks. `before_writing` is called once, and may be NULL. */
struct snet_output;
int snet_output_open(struct snet_core *core, void (*before_writing)(void),
                     struct snet_output **output, weir_error *error);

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
