/* Tasks that exist only as numbers so far: finding them by name, and placing them. */
#ifndef SNET_PLACE_LANES_H
#define SNET_PLACE_LANES_H

#include "snet/place/move.h"

#include <jansson.h>

/* An index for snet_task_named, or NULL. Free it with json_decref. */
json_t *snet_index_tasks(const struct snet_graph *graph);

/* Sets `*task` to its id, or to -1 if the net has no such task. Returns false without memory. */
bool snet_task_named(const struct snet_graph *graph, const json_t *index, const char *name,
                     int64_t *task);

/* Orders are kept in words, one each. */
static inline void snet_put_order(struct snet_words *orders, uint32_t task, int to)
{
    _Static_assert(sizeof(struct snet_order) == sizeof(uint64_t), "an order is a word");
    snet_put_bytes(orders, &(struct snet_order){task, to}, sizeof(struct snet_order));
}

static inline const struct snet_order *snet_orders_in(const struct snet_words *orders)
{
    return (const struct snet_order *)snet_words_front(orders);
}

struct snet_placed {
    uint32_t task;
    int from, to;
};

/* Orders those of the `known` tasks that change ranks, sorting them by id. In each split, star or
 * farm where there is one, it also orders the other lanes to be laid out like the known ones, so
 * that a copy which appears later starts where its siblings do well. At most `most` are added so.
 */
void snet_order_with_siblings(const struct snet_graph *graph, struct snet_placed *known,
                              size_t count, size_t most, struct snet_words *orders);

#endif
