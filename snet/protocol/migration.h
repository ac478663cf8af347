/* Moving tasks between two records, while everything else keeps running.
 *
 * 1. Rank 0 sends every rank a PLAN. Each writes to the new home from then on, where the records
 *    are held, and sends a MARK to the old home behind the last that it sent there.
 * 2. With every mark in, the old home has all that it will ever get. The task finishes its record
 *    and packs its state. Up to here it has kept running.
 * 3. The old home sends the STATE and the unread records, which go before the held ones, and then
 *    HANDED. That keeps the task's input in order.
 * 4. It also sends a FENCE behind the task's last output to each rank with one of its consumers,
 *    which tells the new home FENCED. The task starts there only after all of those, which keeps
 *    its output in order.
 * 5. The new home tells rank 0 MOVED. Until then the task is in no other plan.
 *
 * A move's `parcel` and times belong to the task from when the conductor sets it LEAVING or
 * ARRIVING until the task sets `reported`. All else here is the conductor's. */
#ifndef SNET_PROTOCOL_MIGRATION_H
#define SNET_PROTOCOL_MIGRATION_H

#include "snet/core/wire.h"

struct snet_assignment {
    uint32_t task;
    int to;
};

/* What became of an assignment. Each time is base_now() of the rank that it happened on. */
struct snet_moved {
    uint32_t task;
    int from, to;
    int64_t stopped, resumed;
    uint64_t state_bytes;
};

int snet_mover_open(weir_run *run, weir_error *error);
void snet_mover_free(struct snet_mover *mover);

/* ---- On rank 0. */

/* Whether moves may be started now. They may not while the end of the run is being confirmed. */
bool snet_may_move(const weir_run *run);

/* Whether a task could be in a plan now: it is not pinned, can save its state, and is not moving.
 */
bool snet_can_move(const weir_run *run, uint32_t task);

/* Starts these moves, and returns how many. It skips those that cannot be, or are in place. The
 * task need not have been used yet. */
size_t snet_move_tasks(weir_run *run, const struct snet_assignment *assignments, size_t count);

size_t snet_moves_under_way(const weir_run *run);

/* ---- On every rank. */

/* Carries on the moves whose tasks have reported. */
void snet_mover_poll(weir_run *run);

/* Whether a task is leaving or reaching this rank. */
bool snet_mover_busy(const weir_run *run);

/* From a task that is not HERE: packs or unpacks it. Returns whether it is HERE afterwards. */
bool snet_travel(struct snet_task *task);

snet_handler snet_on_plan, snet_on_mark, snet_on_fence, snet_on_fenced, snet_on_state,
    snet_on_handed, snet_on_moved;

#endif
