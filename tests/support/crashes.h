/* Running a trial with checkpoints, interrupting it at random and resuming it on other ranks and
 * workers, until it ends. */
#ifndef TESTS_SUPPORT_CRASHES_H
#define TESTS_SUPPORT_CRASHES_H

#include "tests/support/ranks.h"

/* What has happened so far, for a test to check that it was not idle. */
struct crashes {
    bool same_ranks; /* set by the test, for a net that has something on each rank */
    size_t interruptions;
    size_t resumed;  /* runs that started from a checkpoint which covered some input */
    size_t in_write; /* kills that left a checkpoint half written */
};

/* Gives the outcome as a host would put it together: the outputs that each checkpoint covered, and
 * then those of the run that resumed from it. The trial's `ranks` is the most to use, and `inputs`
 * is how many records it pushes.
 *
 * On real threads a run is cancelled or suspended. On the simulator it may also lose a rank, or its
 * whole process to SIGKILL. */
struct outcome run_with_crashes(const struct trial *trial, size_t inputs, struct crashes *crashes);

bool is_simulated(void);

/* A new folder, which remove_folder removes with the files in it. It is in memory if possible. */
char *make_folder(void);
void remove_folder(char *path);

#endif
