/* Ordered combinators.
 *
 * The entry numbers each input and gives it a portion of SNET_WHOLE. A task inside shares the
 * portion of the record that it reads among those that it writes: each gets a random number, and
 * the last also gets what makes the sum right, modulo 2^64. If that one has gone already, or there
 * is none, a token takes the rest straight to the exit. The exit adds up what arrives for each
 * input, and when the sum is whole no descendant is left. So the cost is the same for any number of
 * branches, a portion can be split for ever, and the chance that a sum is whole too early is 2^-64.
 *
 * The exit tells the entry how far ahead it may go, which bounds what the exit has to keep. Both
 * allow besides for the inputs and reports that are in transit between ranks. */
#ifndef SNET_TASK_ORDER_H
#define SNET_TASK_ORDER_H

#include "base/random.h"
#include "snet/task/task.h"

/* The first frame is the input's number times SNET_LANE_RADIX plus its lane in a farm, or else: */
#define SNET_UNCAUSED (UINT64_MAX - 1) /* from a source inside; leaves at once */
#define SNET_FINAL UINT64_MAX /* from a `finish` hook; leaves last, sorted by the second frame */

enum {
    SNET_WHOLE = 1,
    SNET_LANE_RADIX = 1 << 15,
    SNET_MAX_WINDOW = 1 << 20,
    SNET_LEAST_LANE_LIMIT = 2 /* one to work on, and one to go on with */
};

/* The frames of the token in which an exit reports to its entry. A count for each lane follows. */
enum { SNET_REPORT_LIMIT, SNET_REPORT_LANE_LIMIT, SNET_REPORT_REMOTE_LIMIT, SNET_REPORT_LANES };

/* The inputs that may be inside before anything is known of them. */
uint64_t snet_least_window(const struct snet_task *task, const struct snet_region *region);

/* Takes a batch from an entry's control port. */
bool snet_entry_hear(struct snet_task *task, struct lpel_batch *batch);

/* sorting.c: sorts an exit's records, of which there are some, by key and then as they came. A key
 * that is not a field is in the frame given. Returns false if that fails the run. */
bool snet_sort_by_key(struct snet_task *task, struct base_words *store, uint32_t key_frame);

bool snet_send_token(struct snet_task *task, const uint64_t *frames);

/* Before the outputs of a record with these frames. */
static inline void snet_start_sharing(struct snet_task *task, const uint64_t *frames)
{
    uint32_t frame = task->vertex->region->frame;
    task->sharing = frames[frame] < SNET_UNCAUSED;
    task->remainder = frames[frame + 1];
}

/* For each output, whose frames have been copied, before it is committed. */
static inline void snet_share(struct snet_task *task, uint64_t *frames)
{
    task->last_portion = &frames[task->vertex->region->frame + 1];
    task->last_publication = task->lpel.publications;
    task->remainder -= *task->last_portion = base_random(&task->random);
}

/* After the last output. */
static inline bool snet_settle(struct snet_task *task, const uint64_t *frames)
{
    if (!task->sharing)
        return true;
    uint64_t *last = task->last_portion;
    task->sharing = false;
    task->last_portion = NULL;
    if (!last || task->last_publication != task->lpel.publications)
        return snet_send_token(task, frames);
    *last += task->remainder;
    return true;
}

#endif
