/* Tasks that exist only as numbers so far: finding them by name, and placing them. */
#ifndef SNET_BALANCE_ASSIGNMENTS_H
#define SNET_BALANCE_ASSIGNMENTS_H

#include "snet/protocol/migration.h"

#include <jansson.h>

/* An index for snet_task_named, or NULL. Free it with json_decref. */
json_t *snet_index_tasks(const struct snet_graph *graph);

/* Sets `*task` to its id, or to -1 if the net has no such task. Returns false without memory. */
bool snet_task_named(const struct snet_graph *graph, const json_t *index, const char *name,
                     int64_t *task);

/* Assignments are kept in words, one each. */
static inline void snet_put_assignment(struct base_words *assignments, uint32_t task, int to)
{
    _Static_assert(sizeof(struct snet_assignment) == sizeof(uint64_t), "an assignment is a word");
    base_put_bytes(assignments, &(struct snet_assignment){task, to},
                   sizeof(struct snet_assignment));
}

static inline const struct snet_assignment *
snet_assignments_in(const struct base_words *assignments)
{
    return (const struct snet_assignment *)base_words_front(assignments);
}

struct snet_placed {
    uint32_t task;
    int from, to;
};

/* Lists those of the `known` tasks that change ranks, sorting them by id. In each split, star or
 * farm where there is one, it also lays the other lanes out like the known ones, so
 * that a copy which appears later starts where its siblings do well. At most `most` are added so.
 */
void snet_assign_with_siblings(const struct snet_graph *graph, struct snet_placed *known,
                               size_t count, size_t most, struct base_words *assignments);

#endif
