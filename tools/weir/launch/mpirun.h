/* The command and the environment that Open MPI 4 and 5 need for a job. */
#ifndef TOOLS_WEIR_LAUNCH_MPIRUN_H
#define TOOLS_WEIR_LAUNCH_MPIRUN_H

#include "tools/weir/launch/streams.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What the user asked for. */
struct launch {
    int64_t ranks;
    const char *hosts, *interface; /* or NULL */
    const char **exports;
    int export_count;
    bool verbose;
    int64_t restarts;     /* or -1, and then the ranks have no supervisors */
    double silence_limit; /* the program's, in seconds; infinity for none */
    bool has_checkpoints; /* as far as the program's arguments and the environment show */
    char **program;       /* with its arguments, ended by NULL */
};

struct mpirun {
    char **words; /* ended by NULL */
    size_t count;
    bool out_of_memory;
    bool quiet; /* mpirun will not explain a failure */
};

/* Whether all ranks, or at least rank 0, are sure to run on this machine. */
bool mpirun_is_only_here(const struct launch *launch);
bool mpirun_is_first_here(const struct launch *launch);

/* Fills in a zeroed `mpirun`, and sets Open MPI's parameters in this process's environment. */
int mpirun_prepare(struct mpirun *mpirun, const struct launch *launch,
                   const struct streams *streams, weir_error *error);

void mpirun_free(struct mpirun *mpirun);

#endif
