/* For how long the batches from one rank have queued on the link, as their receiver sees it.
 *
 * The transport notices a full link only when its window is full too, which a stream of a few small
 * records never achieves. So each batch bears its sender's time. The two clocks differ, but by how
 * much a batch took longer than the quickest one is known all the same, and it was queued for that
 * long. If it was queued already when the batch before it arrived, the link was busy between the
 * two, and what came in that time shows its bandwidth. */
#ifndef SNET_TASK_QUEUEING_H
#define SNET_TASK_QUEUEING_H

#include "base/clamp.h"
#include "base/clock.h"

enum {
    SNET_HOLD_UP = 8 * BASE_MS, /* what a lost time slice explains, at the sender or on the way */
    SNET_CLOCK_DRIFT = 10000    /* clocks part by less than one in so many */
};

/* Starts as zeros. */
struct snet_queueing {
    int64_t last_arrival, quickest;
    uint64_t received;    /* bytes in all, at the last arrival */
    uint64_t time, bytes; /* in all, while the link was seen to be busy */
};

/* `excused` is a further delay that would not be a queue's doing. */
static inline void snet_note_arrival(struct snet_queueing *link, int64_t sent, int64_t now,
                                     uint64_t received, int64_t excused)
{
    int64_t taken = now - sent, gap = now - link->last_arrival;
    link->quickest =
        link->last_arrival ? base_min(link->quickest + gap / SNET_CLOCK_DRIFT, taken) : taken;
    int64_t late = taken - link->quickest;
    if (late > SNET_HOLD_UP + excused && late >= gap) {
        link->time += gap;
        link->bytes += received - link->received;
    }
    link->received = received;
    link->last_arrival = now;
}

#endif
