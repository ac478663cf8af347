/* The option --device [RANK=]WHERE: finding this rank's device, and opening it. */
#ifndef APPS_GRAPH_OFFLOAD_ATTACH_H
#define APPS_GRAPH_OFFLOAD_ATTACH_H

#include "../job.h"
#include "apps/common/command.h"

/* Sets the job's `has_devices`, `sweeper` and `whole`. Exits on a mistake or a failure. It frees
 * the list's items, and must be called before the run starts its threads. */
void attach_device(const command *line, command_list *devices, job *work);

/* Closes the device, if there is one, and ends a simulator that was started for it. */
void detach_device(job *work);

#endif
