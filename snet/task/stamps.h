/* The sizes and modification times of input files, by which a resumed job sees that one of them has
 * changed since its checkpoint. */
#ifndef SNET_TASK_STAMPS_H
#define SNET_TASK_STAMPS_H

#include "snet/net/table.h"
#include "snet/task/tape.h"

#include <sys/stat.h>
#include <weir/status.h>

/* Starts as zeros. */
struct snet_stamps {
    struct snet_table by_path;
};

/* Keeps the first stamp of each regular file. Returns false without memory. */
bool snet_stamps_add(struct snet_stamps *stamps, const char *path, const struct stat *file);

void snet_stamps_put(const struct snet_stamps *stamps, struct snet_tape *tape);

/* Adds those that were put, and fails unless each file is as it was. */
int snet_stamps_get(struct snet_stamps *stamps, struct snet_tape *tape, weir_error *error);

void snet_stamps_free(struct snet_stamps *stamps);

#endif
