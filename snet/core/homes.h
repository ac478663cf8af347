/* Which rank each task is on. All ranks apply the same changes in the same order. */
#ifndef SNET_CORE_HOMES_H
#define SNET_CORE_HOMES_H

#include "snet/run/run.h"

/* Starts from the rule that `options.placement` names; with a file, from that of "auto". */
int snet_homes_open(weir_run *run, weir_error *error);
void snet_homes_free(struct snet_homes *homes);

/* For the conductor, or under `task_mutex`. A task that is moving counts as at its new home. */
int snet_home(const weir_run *run, uint32_t task);

/* Before the threads start, alike on every rank; afterwards only move.c may. */
void snet_set_home(weir_run *run, uint32_t task, int rank);

#endif
