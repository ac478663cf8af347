/* The steward decides where tasks should be, and accounts for the run: it gathers each rank's
 * counters on rank 0, has the mapper place the tasks, and writes the profile and the summary. */
#ifndef SNET_BALANCE_BALANCER_H
#define SNET_BALANCE_BALANCER_H

#include "snet/protocol/migration.h"

/* On every rank together, with the graph, homes and wire open and before any task or message.
 * Learns the platform and applies a saved placement. Every rank returns the same status. */
int snet_steward_open(weir_run *run, weir_error *error);

/* After the pool has stopped. NULL is ignored. */
void snet_steward_free(struct snet_steward *steward);

/* ---- On the conductor's thread. */

/* On every rank, each time the conductor wakes until the run stops. Returns the most nanoseconds
 * that may pass before the next call. */
int64_t snet_steward_duty(weir_run *run, int64_t now);

/* On rank 0, when a move has ended. */
void snet_steward_moved(weir_run *run, const struct snet_moved *moved);

/* On every rank when the run has succeeded and its tasks are at rest. Control messages that it
 * sends reach rank 0 before snet_steward_conclude. */
void snet_steward_leave(weir_run *run);

/* On rank 0 after that: writes the files that were asked for. */
int snet_steward_conclude(weir_run *run, weir_error *error);

snet_handler snet_on_ask, snet_on_sample;

#endif
