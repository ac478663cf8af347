/* What cell.c and chain.c share. */
#ifndef SNET_TASK_CELL_H
#define SNET_TASK_CELL_H

#include "snet/task/route.h"

/* An instance of a cell's task. */
struct snet_cell {
    uint64_t spent; /* 0 or 1, except in the summary of a chain */
    /* NULL while empty. The first slot keeps whole records, and the others only what their patterns
     * name. */
    struct snet_cell_slot {
        struct base_words records;
        uint64_t length;
    } * slots;
    uint64_t first_open[]; /* for each slot, in the summary of a chain */
};

static inline size_t snet_slot_count(const struct snet_task *task)
{
    return task->vertex->term->pattern_count;
}

static inline uint64_t snet_slot_length(const struct snet_cell *cell, size_t slot)
{
    return cell && cell->slots ? cell->slots[slot].length : 0;
}

/* An empty one, or NULL if that fails the run. */
struct snet_cell *snet_add_cell(struct snet_task *task, const uint64_t *keys);

/* ---- chain.c. The last of the keys is the depth. */

/* Moves `keys` on past the cells that a record would leave as it came. `*spent` says whether the
 * cell there has been spent and forgotten. Returns false if the run has failed. */
bool snet_chain_seek(struct snet_task *task, const struct snet_shape *shape, const uint64_t *values,
                     uint64_t *keys, bool *spent);

/* After the cell with these keys has fired. */
void snet_chain_forget_spent(struct snet_task *task, const uint64_t *keys);

/* Takes the next record that has come back to the task without leaving it, if there is one. */
bool snet_chain_take_returned(struct snet_task *task, const struct snet_shape **shape,
                              uint64_t *frames, uint64_t *values);

#endif
