/* Naming the files of all ranks together, or none: a commit in two phases, within the shutdown.
 *
 * 1. Before its GOODBYE, a rank that has files completes them under hidden names, and lists them to
 *    rank 0 in PREPARED. A full disk thus fails the run while no file has a name.
 * 2. When all have said goodbye and its own files are complete too, rank 0 sends those ranks
 * COMMIT. Each names its files, keeps those that they replace under hidden names, and says
 * COMMITTED.
 * 3. Rank 0 names its own and gives the verdict. After a failure, or without a verdict, each rank
 *    takes its files back.
 *
 * Ranks without files send and get nothing. All of this is the conductor's. */
#ifndef SNET_PROTOCOL_COMMIT_H
#define SNET_PROTOCOL_COMMIT_H

#include "snet/core/core.h"
#include "snet/task/staged.h"

struct snet_commit {
    struct snet_core *core;
    struct snet_staged *staged;
    bool prepared; /* and not yet told to commit */

    /* On rank 0. */
    struct base_words ranks;      /* the others that have prepared */
    struct base_words identities; /* of all their files and its own; see commit.c */
    struct base_words paths;
    bool started;
    size_t answers_due;
    void (*done)(void *context);
    void *context;
};

/* On rank 0, `done` is called once the files of all ranks have their names. */
void snet_commit_open(struct snet_commit *commit, struct snet_core *core,
                      struct snet_staged *staged, void (*done)(void *context), void *context);
void snet_commit_free(struct snet_commit *commit);

/* The first step, on every rank, and the second, on rank 0. A failure becomes the run's. */
void snet_commit_prepare(struct snet_commit *commit);
void snet_commit_start(struct snet_commit *commit);

#endif
