/* What --checkpoint needs of the command line. */
#ifndef APPS_GRAPH_RESUME_H
#define APPS_GRAPH_RESUME_H

#include "apps/common/command.h"
#include "job.h"

/* Tells the runtime which settings and file a checkpoint belongs to. Exits if the graph could not
 * be read a second time. Does nothing without --checkpoint. */
void prepare_checkpoints(command *line, job *work);

#endif
