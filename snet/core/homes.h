/* Which rank each task is on. All ranks apply the same changes in the same sequence. */
#ifndef SNET_CORE_HOMES_H
#define SNET_CORE_HOMES_H

#include <stdint.h>
#include <weir/status.h>

struct snet_core;

struct snet_homes {
    enum { SNET_SPREAD, SNET_SINGLE, SNET_ROUND_ROBIN } policy;
    _Atomic int *chosen; /* by task: the rank plus one, or 0 where the policy holds */
    int *worker_ranks;   /* the rank of each worker, one from each rank in turn */
};

/* Starts from the policy that `options.placement` names; with a file, from that of "auto". */
int snet_homes_open(struct snet_core *core, weir_error *error);
void snet_homes_free(struct snet_homes *homes);

/* From any thread, though only the conductor's answer cannot be out of date. A task that is moving
 * counts as at its new home. */
int snet_home(const struct snet_core *core, uint32_t task);

/* Before the threads start, alike on every rank; afterwards only the migration protocol may. */
void snet_set_home(struct snet_core *core, uint32_t task, int rank);

#endif
