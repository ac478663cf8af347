/* The timers of one task's instances, as a heap. Times are by base_now(). */
#ifndef SNET_TASK_DEADLINES_H
#define SNET_TASK_DEADLINES_H

#include "snet/task/instances.h"

/* Sets an instance's timer, in place of any that it had. Returns false without memory. */
bool snet_set_deadline(struct snet_instances *instances, void *state, int64_t time);

/* It need not be set. */
void snet_cancel_deadline(struct snet_instances *instances, void *state);

/* The time of the earliest, or INT64_MAX if there is none. */
int64_t snet_next_deadline(struct snet_instances *instances);

/* Cancels that one, and returns its instance. */
void *snet_take_deadline(struct snet_instances *instances);

#endif
