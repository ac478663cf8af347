/* Farms without order. There is no task at their entrance: each producer deals its own records.
 *
 * A farm has a lane for each worker of each rank, which stays there. A producer gives a lane on its
 * own rank a run of records, and then looks for the next that has room. If none has, it may spill
 * to a rank that offers its workers; see protocol/offers.h. Otherwise it waits for any of them.
 *
 * It lists itself under `lock`, looks at the lanes once more, and parks. Whoever makes room takes
 * that lock afterwards and wakes all on the list, so no wake-up is lost. */
#ifndef SNET_TASK_FARM_H
#define SNET_TASK_FARM_H

#include "lpel/stream.h"
#include "snet/graph/graph.h"

struct snet_task;

/* A producer's. Nothing in it matters to results, so it does not move with the task. */
struct snet_dealer {
    const struct snet_scope *farm;
    uint32_t around, lane; /* the lane outside the farm, and the one chosen within */
    int64_t run, left;     /* records that go there, and those still to go */
    uint32_t turn, away_turn;
    struct snet_task *next_waiting; /* under the lock */
};

/* A rank's. */
struct snet_farms {
    lpel_lock lock;
    struct snet_task *waiting;

    atomic_bool crowded; /* set by a producer that finds no room here; cleared by the conductor */
    /* The conductor writes these. */
    atomic_bool saturated; /* this rank's workers are all busy */
    struct snet_farm_peer {
        atomic_bool offers;
        double bandwidth; /* as found at the start, in bytes a second; 0 if unknown */
    } * peers;            /* by rank; NULL if nothing can spill */
};

/* Sets the dealer's lane for the next run of records. `bytes` is the size of the first. Returns
 * false if the run has stopped. */
bool snet_choose_lane(struct snet_task *task, const struct snet_scope *farm, uint32_t around,
                      enum lpel_port_kind port, size_t bytes);

/* Has the producers that wait look again. `from` is the calling task, or NULL. */
void snet_wake_dealers(struct snet_farms *farms, struct lpel_task *from);

/* The `relieved` of the streams in such a farm. */
void snet_lane_relieved(struct lpel_stream *stream, struct lpel_task *from);

#endif
