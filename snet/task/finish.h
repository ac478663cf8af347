/* Running the `finish` hooks at the end of input, each once everything before it has finished.
 * protocol/termination.h decides when. */
#ifndef SNET_TASK_FINISH_H
#define SNET_TASK_FINISH_H

#include "snet/task/task.h"

/* Instances finish by ascending position: for each star around a vertex its first vertex and the
 * depth, and then the vertex. A length of 0 stands for none. */
struct snet_position {
    uint64_t length, words[2 * SNET_MAX_NESTING + 1];
};

int snet_position_compare(const struct snet_position *a, const struct snet_position *b);
void snet_keep_earlier(struct snet_position *earliest, const struct snet_position *other);

/* For the conductor, while the pool is passive: finds the earliest position of any unfinished
 * instance here, and notes which tasks have one there. */
void snet_find_first_to_finish(struct snet_tasks *tasks, struct snet_position *earliest);

/* Has those tasks finish their instances at that position. */
void snet_start_finishing(struct snet_tasks *tasks, const struct snet_position *position);

/* From a task that is `finishing`: finishes one instance, or finds that it is done. */
bool snet_finish_some(struct snet_task *task);

#endif
