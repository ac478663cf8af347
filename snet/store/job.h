/* What makes a checkpoint this job's: its net, its arguments and its input files. */
#ifndef SNET_STORE_JOB_H
#define SNET_STORE_JOB_H

#include "snet/core/core.h"
#include "snet/task/tape.h"

/* Writes the description of a job. NULLs among the `count` nets are ignored. */
int snet_describe_job(const struct snet_core *core, weir_net *const *nets, size_t count,
                      struct snet_tape *job, weir_error *error);

/* Reads a description from `saved`. Unless it is of the same job, fails with how it differs. */
int snet_compare_jobs(const struct snet_tape *job, struct snet_tape *saved, weir_error *error);

#endif
