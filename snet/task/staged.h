/* The files of this rank that get their names only if the whole run succeeds: those of weir_create,
 * and on rank 0 the files of figures. protocol/commit.h takes them through these steps:
 *
 *   open --seal--> complete, under a hidden name --publish--> named --settle--> kept or taken back
 *
 * Any thread may add one. The rest is for the conductor, with the tasks at rest unless the run has
 * failed; a box may then still be adding one, which is why settling takes the mutex. */
#ifndef SNET_TASK_STAGED_H
#define SNET_TASK_STAGED_H

#include "base/output.h"
#include "base/words.h"

#include <pthread.h>

/* Starts as zeros. */
struct snet_staged {
    pthread_mutex_t mutex;
    struct base_words files;
    bool settled;
};

void snet_staged_open(struct snet_staged *staged);
void snet_staged_free(struct snet_staged *staged);

/* Takes the file, and abandons it if that fails or the run is over. */
int snet_stage(struct snet_staged *staged, base_output *file, weir_error *error);

static inline base_output *snet_staged_file(const struct snet_staged *staged, size_t index)
{
    return (base_output *)(uintptr_t)staged->files.data[index];
}

int snet_staged_seal(struct snet_staged *staged, weir_error *error);
int snet_staged_publish(struct snet_staged *staged, weir_error *error);

/* Unless they are kept, the files vanish and those that they replaced come back. */
void snet_staged_settle(struct snet_staged *staged, bool keep);

#endif
