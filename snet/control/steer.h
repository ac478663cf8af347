/* Watching and steering a run.
 *
 * These are for rank 0, from snet_start until the run is freed. They may wait while the mapper
 * searches, so any thread may call them but the conductor's and a box's. */
#ifndef SNET_CONTROL_STEER_H
#define SNET_CONTROL_STEER_H

#include "snet/run/run.h"

#include <jansson.h>

/* Has the run sampled even if nothing else needs that. The other two do this as well, but then the
 * first status may have no figures yet. */
int snet_watch(weir_run *run, weir_error *error);

/* The run as of its latest samples: a weir-summary/1 with recent rates in "final_throughput" and
 * "predicted_throughput", the latest 100 moves, and two more lists:
 *
 *   "tasks": name, node, records, rate (records a second), load (of a core), state_bytes, pinned
 *   "nodes": name, workers, load (of its workers), share (of its cores), traffic, emptied */
int snet_status(weir_run *run, json_t **status, weir_error *error);

enum snet_command {
    SNET_MOVE_TASK,  /* to `rank`; a later remapping may move it again */
    SNET_PIN_TASK,   /* on `rank`, or with -1 where it is */
    SNET_UNPIN_TASK, /* only a pin made by SNET_PIN_TASK */
    SNET_REMAP_NOW,  /* take the best placement, however small the gain */
    SNET_EMPTY_RANK, /* of all tasks that can move, and keep it so */
    SNET_REFILL_RANK /* use it again */
};

/* Returns once the command is accepted, and its moves follow at once, even with `--remap off`. One
 * that cannot be obeyed gives WEIR_USAGE. An argument that the command does not use is ignored. */
int snet_steer(weir_run *run, enum snet_command command, const char *task, int rank,
               weir_error *error);

#endif
