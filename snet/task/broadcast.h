/* Broadcasts: records that go to every instance of the box with which a split's body begins.
 *
 * The producer writes one to each lane of the split, so it keeps its place among that producer's
 * other records. A lane's task calls its box for each instance that it has at that point, as if a
 * record had come with that key. It does so between two other records, and so cannot move
 * meanwhile. Nothing is kept about which instances exist but the instances themselves.
 *
 * An ordered split also gathers. Its exit holds the answers until the portions of order.h show that
 * all are in, sorts them by key, and lets the broadcast record follow them. Its records have the
 * key as a third frame, and their part in the first, where a farm's have their lane. */
#ifndef SNET_TASK_BROADCAST_H
#define SNET_TASK_BROADCAST_H

#include "snet/task/route.h"

enum snet_gather_part { SNET_NOT_GATHERED, SNET_ANSWER, SNET_QUESTION };

/* These return false if the run has failed. */

/* For a producer at a split's step, on `lane` outside it. The record's fields stay the caller's,
 * and `frames` must have room for the key. */
bool snet_fan_out(struct snet_task *task, const struct snet_scope *split, uint32_t lane,
                  enum lpel_port_kind port, const struct snet_shape *shape, uint64_t *frames,
                  const uint64_t *values);

/* For the box's task: finds the word of its batch where the next broadcast starts, or else the end;
 * and reads the one at its cursor. */
bool snet_find_broadcast(struct snet_task *task, size_t *at);
bool snet_read_broadcast(struct snet_task *task);

#endif
