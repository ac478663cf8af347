#include "layout.h"

#include "protocol.h"

#include <stdlib.h>

enum { MOST_BANKS = 64 };

static size_t rows_of(const device_shard *shard, uint32_t vertex, unsigned bank_bits)
{
    uint32_t banks = 1U << bank_bits, filled[MOST_BANKS] = {0};
    uint32_t first = shard->offsets[vertex], end = shard->offsets[vertex + 1];
    size_t rows = ((size_t)(end - first) + banks - 1) / banks;
    for (uint32_t at = first; at < end; at++)
        if (layout_is_local(shard, shard->targets[at]) &&
            ++filled[(shard->targets[at] >> shard->shard_bits) % banks] > rows)
            rows++;
    return rows;
}

size_t layout_count_rows(const device_shard *shard, unsigned bank_bits)
{
    size_t rows = 0;
    for (uint32_t vertex = 0; vertex < shard->vertices; vertex++)
        rows += rows_of(shard, vertex, bank_bits);
    return rows;
}

static int by_address(const void *a, const void *b)
{
    const uint32_t *left = a, *right = b;
    return *left < *right ? -1 : *left != *right;
}

static void list_remotes(device_layout *self, const device_shard *shard)
{
    size_t count = 0;
    for (uint32_t at = 0; at < shard->offsets[shard->vertices]; at++)
        if (!layout_is_local(shard, shard->targets[at]))
            self->remotes[count++] = shard->targets[at];
    qsort(self->remotes, count, sizeof *self->remotes, by_address);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || self->remotes[i] != self->remotes[i - 1])
            self->remotes[self->remote_count++] = self->remotes[i];
}

static void place_edges(device_layout *self, const device_shard *shard, uint32_t vertex,
                        unsigned bank_bits)
{
    uint32_t banks = 1U << bank_bits, filled[MOST_BANKS] = {0};
    uint32_t first = shard->offsets[vertex], end = shard->offsets[vertex + 1];
    uint32_t *places = self->places + self->rows * banks;
    for (uint32_t at = first; at < end; at++) {
        uint32_t index = shard->targets[at] >> shard->shard_bits, bank = index % banks;
        if (layout_is_local(shard, shard->targets[at]))
            places[filled[bank]++ * banks + bank] = EDGE_LOCAL << KEY_BITS | index / banks;
    }
    for (uint32_t at = first; at < end; at++) {
        if (layout_is_local(shard, shard->targets[at]))
            continue;
        const uint32_t *remote = bsearch(&shard->targets[at], self->remotes, self->remote_count,
                                         sizeof *self->remotes, by_address);
        while (*places != EDGE_EMPTY)
            places++;
        *places = EDGE_REMOTE << KEY_BITS | (uint32_t)(remote - self->remotes);
    }
}

bool layout_build(device_layout *self, const device_shard *shard, unsigned bank_bits)
{
    *self = (device_layout){
        .places = calloc((layout_count_rows(shard, bank_bits) << bank_bits) + 1, sizeof(uint32_t)),
        .end_rows = calloc((size_t)shard->vertices + 1, sizeof(uint32_t)),
        .remotes = calloc((size_t)shard->offsets[shard->vertices] + 1, sizeof(uint32_t))};
    if (!self->places || !self->end_rows || !self->remotes)
        return false;
    list_remotes(self, shard);
    for (uint32_t vertex = 0; vertex < shard->vertices; vertex++) {
        place_edges(self, shard, vertex, bank_bits);
        self->rows += rows_of(shard, vertex, bank_bits);
        self->end_rows[vertex] = (uint32_t)self->rows;
    }
    return true;
}

void layout_clear(device_layout *self)
{
    free(self->places);
    free(self->end_rows);
    free(self->remotes);
    *self = (device_layout){0};
}
