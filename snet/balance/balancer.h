/* The balancer, on rank 0, decides when and where tasks move. It works in rounds: the conductor
 * collects a sample from every rank, and the planner, a thread of its own, adds them to the
 * statistics and may leave a plan of moves for the conductor to start. */
#ifndef SNET_BALANCE_BALANCER_H
#define SNET_BALANCE_BALANCER_H

#include "snet/balance/advisor.h"
#include "snet/metrics/statistics.h"
#include "snet/protocol/migration.h"

struct snet_balancer;

/* Free it even if this fails, once the pool has stopped. */
int snet_balancer_open(struct snet_migration *migration, struct snet_collector *collector,
                       struct snet_statistics *statistics, struct snet_move_log *moves,
                       struct snet_balancer **balancer, weir_error *error);
void snet_balancer_free(struct snet_balancer *balancer); /* NULL is ignored */

/* Whether the options have it move tasks without being asked. */
bool snet_balancer_is_automatic(const struct snet_balancer *balancer);

/* ---- For any thread but the conductor's and a box's. These may wait while the planner searches.
 */

/* Starts the rounds, if they have not started. Until then nothing is sampled. */
int snet_balancer_start(struct snet_balancer *balancer, weir_error *error);

enum snet_request {
    SNET_MOVE_TASK,  /* to `rank`; a later remapping may move it again */
    SNET_PIN_TASK,   /* on `rank`, or with -1 where it is */
    SNET_UNPIN_TASK, /* only a pin made by SNET_PIN_TASK */
    SNET_REMAP_NOW,  /* take the best placement, however small the gain */
    SNET_EMPTY_RANK, /* of all tasks that can move, and keep it so */
    SNET_REFILL_RANK /* use it again */
};

/* Returns once the request is accepted, and its moves follow at once, even with `--remap off`. One
 * that cannot be met gives WEIR_USAGE. An argument that the request does not use is ignored. */
int snet_balancer_request(struct snet_balancer *balancer, enum snet_request request,
                          const char *task, int rank, weir_error *error);

/* ---- Under the mutex of the statistics. */

const struct snet_advisor *snet_balancer_advisor(const struct snet_balancer *balancer);
double snet_planner_seconds(const struct snet_balancer *balancer); /* of CPU time */

/* ---- For the conductor. */

/* Returns the most nanoseconds that may pass before the next call. */
int64_t snet_balancer_poll(struct snet_balancer *balancer, int64_t now);

/* Stops the planner, and adds the last samples to the statistics if there have been rounds, or if
 * they are `needed` anyway. */
int snet_balancer_finish(struct snet_balancer *balancer, bool needed, weir_error *error);

#endif
