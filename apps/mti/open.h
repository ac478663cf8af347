/* From the name on the command line to a recording's metadata and samples. */
#ifndef APPS_MTI_OPEN_H
#define APPS_MTI_OPEN_H

#include "apps/common/command.h"
#include "net.h"

/* `data` and `member` are the values of --data and --recording, or NULL. Exits on a failure. */
void mti_job_open(mti_job *job, command *line, const char *data, const char *member);
void mti_job_close(mti_job *job);

#endif
