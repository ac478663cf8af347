/* A shard's edges as the device holds them: in rows that have a place for each bank.
 *
 * An edge within the shard takes the place of its target's bank. An edge to another shard takes any
 * place that is left, and names its target by a position in the list of remote addresses. */
#ifndef APPS_GRAPH_DEVICE_LAYOUT_H
#define APPS_GRAPH_DEVICE_LAYOUT_H

#include "device.h"

typedef struct device_layout {
    uint32_t *places;   /* row after row */
    uint32_t *end_rows; /* for each vertex */
    uint32_t *remotes;  /* the distinct addresses in other shards, ascending */
    size_t rows, remote_count;
} device_layout;

size_t layout_count_rows(const device_shard *shard, unsigned bank_bits);

/* Returns false without memory. The result must be cleared either way. */
bool layout_build(device_layout *self, const device_shard *shard, unsigned bank_bits);
void layout_clear(device_layout *self);

static inline bool layout_is_local(const device_shard *shard, uint32_t address)
{
    return (address & ((1U << shard->shard_bits) - 1)) == shard->self;
}

#endif
