/* A copy of the best placement so far. Bringing it up to date takes only as long as there are
 * vertices that have moved since. */
#ifndef MAPPER_BEST_H
#define MAPPER_BEST_H

#include "mapper/pool.h"

#include <string.h>

typedef struct mapper_best {
    int *placement;
    int *strayed, strayed_count;
    bool *has_strayed;
} mapper_best;

static inline bool mapper_best_init(mapper_best *best, mapper_pool *pool, const int *placement,
                                    int count)
{
    best->strayed_count = 0;
    MAPPER_ARRAY(pool, best->strayed, count);
    MAPPER_ARRAY(pool, best->has_strayed, count);
    if (!MAPPER_ARRAY(pool, best->placement, count))
        return false;
    memcpy(best->placement, placement, count * sizeof *placement);
    return true;
}

static inline void mapper_best_note_move(mapper_best *best, int vertex)
{
    if (!best->has_strayed[vertex])
        best->strayed[best->strayed_count++] = vertex;
    best->has_strayed[vertex] = true;
}

static inline void mapper_best_update(mapper_best *best, const int *placement)
{
    while (best->strayed_count) {
        int vertex = best->strayed[--best->strayed_count];
        best->placement[vertex] = placement[vertex];
        best->has_strayed[vertex] = false;
    }
}

#endif
