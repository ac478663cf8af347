/* Holding fresh input back from a task that stores records until its own output comes round a loop.
 *
 * A chain of cells is such a task. Nothing else would slow its source to the speed of the loop, so
 * above a ceiling it reads only from the loop. But what it stores may be waiting for later input
 * instead. So if it has not shrunk when a timer rings, the ceiling doubles. The timer is a task of
 * its own, whose sleep also keeps the rank from counting as passive while input is unread. */
#ifndef SNET_TASK_INTAKE_H
#define SNET_TASK_INTAKE_H

#include "snet/task/task.h"

/* From the task, which stores `bytes`: the mask of the ports that it should read now. If that
 * leaves one out, the task will be woken to ask again. */
unsigned snet_open_ports(struct snet_task *task, uint64_t bytes);

#endif
