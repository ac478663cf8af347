/* What an application does before a run that may have --checkpoint. Call these on the first rank.
 * Without that option they do nothing. */
#ifndef APPS_COMMON_RESUME_H
#define APPS_COMMON_RESUME_H

#include "command.h"

/* Exits if `path` is "-", a pipe or anything else that a resumed job could not read again. A file
 * that is missing is left for its reader to report. */
void resume_check_file(const command *line, const char *path);

/* The same, and a checkpoint is then refused if the file has changed. Run the net with command_run,
 * which frees the list. */
void resume_add_input(command *line, const char *path);

/* For file_write: a number that is the same in every run of this job, or 0 without checkpoints. */
uint64_t resume_job(const command *line);

#endif
