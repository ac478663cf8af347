/* A task's state on its way to another rank. protocol/migration.h decides when. */
#ifndef SNET_TASK_PARCEL_H
#define SNET_TASK_PARCEL_H

#include "snet/task/task.h"

/* For the conductor: has a task that is HERE start LEAVING, or one that is AWAY start ARRIVING. */
void snet_task_summon(struct snet_task *task, enum snet_residence residence);

/* From a task that is LEAVING: sends its output, moves its state into the parcel, and is AWAY.
 * This and the next may leave it on a spare thread, until lpel_step_back. */
bool snet_task_pack(struct snet_task *task, struct snet_parcel *parcel);

/* From a task that is ARRIVING: takes its state from its pieces and these records, and is HERE. The
 * records need not be there until the last piece is. */
bool snet_task_unpack(struct snet_task *task, struct base_words *records);

#endif
