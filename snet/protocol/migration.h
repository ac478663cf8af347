/* Moving tasks between two records, while everything else keeps running.
 *
 * 1. Rank 0 sends every rank a PLAN. Each writes to the new home from then on, where the records
 *    are held, and sends a MARK to the old home behind the last that it sent there.
 * 2. With every mark in, the old home has all that it will ever get. The task finishes its record
 *    and packs its state. Up to here it has kept running.
 * 3. The old home sends the STATE and the unread records, which go before the held ones, and then
 *    HANDED. That keeps the task's input in order. Most of a large state goes ahead of STATE, while
 *    the task is still packing, and is unpacked as it comes; see task/pieces.h.
 * 4. It also sends a FENCE behind the task's last output to each rank with one of its consumers,
 *    which tells the new home FENCED. The task starts there only after all of those, which keeps
 *    its output in order.
 * 5. The new home tells rank 0 MOVED. Until then the task is in no other plan.
 *
 * A move's `parcel` and times belong to the task from when the conductor sets it LEAVING or
 * ARRIVING until the task sets `reported`, except that the records of one that
 * arrives come with its last piece. All else here is the conductor's. */
#ifndef SNET_PROTOCOL_MIGRATION_H
#define SNET_PROTOCOL_MIGRATION_H

#include "snet/task/tasks.h"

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

typedef void snet_move_observer(void *context, const struct snet_moved *moved);

struct snet_migration {
    struct snet_core *core;
    struct snet_tasks *tasks;
    struct snet_move *moves; /* that start or end on this rank */
    bool *recipients;        /* by rank; all false between uses */

    /* On rank 0. */
    snet_move_observer *moved; /* told of each move as it ends */
    void *context;
    unsigned char *moving; /* by task */
    size_t under_way;
    bool suspended, held;
};

/* It must be freed even if this fails, after the pool has stopped and before the tasks are. */
int snet_migration_open(struct snet_migration *migration, struct snet_core *core,
                        struct snet_tasks *tasks, snet_move_observer *moved, void *context,
                        weir_error *error);
void snet_migration_free(struct snet_migration *migration);

/* ---- On rank 0. */

/* No moves start while termination is being confirmed, or while a checkpoint is being taken. */
void snet_migration_suspend(struct snet_migration *migration, bool suspended);
void snet_migration_hold(struct snet_migration *migration, bool held);

/* Whether moves may be started now. */
bool snet_may_move(const struct snet_migration *migration);

/* Whether a task could be in a plan now: it is not pinned, can save its state, and is not moving.
 */
bool snet_can_move(const struct snet_migration *migration, uint32_t task);

/* Starts these moves, and returns how many. It skips those that cannot be, or are in place. The
 * task need not have been used yet. */
size_t snet_move_tasks(struct snet_migration *migration, const struct snet_assignment *assignments,
                       size_t count);

size_t snet_moves_under_way(const struct snet_migration *migration);

/* ---- On every rank. */

/* Sends pieces, and carries on the moves whose tasks have reported. */
void snet_migration_poll(struct snet_migration *migration);

/* Whether a task is leaving or reaching this rank. */
bool snet_migration_busy(const struct snet_migration *migration);

#endif
