/* The loops over vertices and edges. A kernel's file compiles its own copy with DEFINE_LOOPS, in
 * which its rules are constants and are inlined. So there is an indirect call for each batch, and
 * none for each edge. */
#ifndef APPS_GRAPH_LOOPS_H
#define APPS_GRAPH_LOOPS_H

#include "search.h"

#include <string.h>

/* Changes on their way to one peer, with the index of the vertex that each is for. */
typedef struct parcel {
    double *changes;
    uint32_t *indices;
    uint32_t count;
} parcel;

/* Appends a change to the parcel of its target's shard. */
static inline void parcel_add(parcel *parcels, unsigned bits, uint32_t target, double change)
{
    parcel *batch = &parcels[target & ((1U << bits) - 1)];
    uint32_t place = batch->count++;
    batch->indices[place] = target >> bits;
    batch->changes[place] = change;
}

typedef struct loops {
    void (*find)(sweep *work);
    void (*update)(sweep *work, double threshold);
    void (*gather)(const topology *graph, uint32_t peer, const double *messages, double *changes);
    void (*scatter)(const sweep *work, parcel *parcels);
    void (*merge)(parcel *batch, uint32_t *places);
    void (*absorb)(double *pending, const message *batch, const void *indices, size_t size);
    void (*count)(const topology *graph, table *state, census *own);
    void (*measure)(const double *changes, size_t count, census *own);
    void (*fold)(double *changes, const double *others, size_t count);
    void (*search)(sweep *work, search *progress);
} loops;

/* Lists the vertices that have a change pending. */
LOOP void loop_find(const rules *rule, sweep *work)
{
    table *state = work->state;
    uint32_t vertices = work->graph->vertices, count = 0, *chosen = work->chosen;
    const double *values = state->values;
    double *changes = state->changes, spread = state->spread, total = 0;
    uint8_t *block = state->stirred, *end = block + block_count(vertices);
    if (spread != 0)
        memset(block, 1, (size_t)(end - block));
    for (; (block = memchr(block, 1, (size_t)(end - block))); *block++ = 0) {
        uint32_t index = (uint32_t)(block - state->stirred) * BLOCK_SIZE;
        uint32_t last = vertices - index < BLOCK_SIZE ? vertices : index + BLOCK_SIZE;
        for (; index < last; index++) {
            if (rule->spread)
                changes[index] += spread;
            double size = rule->size(values[index], changes[index]);
            total += size;
            chosen[count] = index;
            count += size > 0;
        }
    }
    state->spread = 0;
    work->count = count;
    work->change = total;
}

/* Updates those of them whose priority reaches the threshold. */
LOOP void loop_update(const rules *rule, sweep *work, double threshold)
{
    const parameters given = *work->given;
    const topology graph = *work->graph;
    const table state = *work->state;
    uint32_t count = 0, *chosen = work->chosen;
    for (uint32_t i = 0, pending = work->count; i < pending; i++) {
        uint32_t index = chosen[i];
        bool waits = rule->priority(state.changes[index]) < threshold;
        state.stirred[index / BLOCK_SIZE] |= waits;
        chosen[count] = index;
        count += !waits;
    }
    double spread = 0, *messages = work->messages;
    uint64_t edges = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t index = chosen[i], degree = topology_degree(&graph, index);
        double change = state.changes[index];
        state.changes[index] = rule->nothing;
        state.values[index] = rule->combine(state.values[index], change);
        messages[index] = rule->send(&given, change, degree);
        if (rule->spread)
            spread += rule->spread(&given, change, degree);
        edges += degree;
    }
    work->count = count;
    work->spread = spread;
    work->edges = edges;
}

LOOP void gather_run(const rules *rule, slot_run run, const char *list, size_t size,
                     const double *messages, double *changes)
{
#pragma GCC unroll 2
    for (uint32_t slot = 0; slot < run.slots; slot++, list += run.length * size) {
        double change = messages[index_at(list, size, 0)];
        size_t i = 1;
        /* In pairs, so that one combination need not wait for the last. */
        for (; i + 1 < run.length; i += 2)
            change = rule->combine(change, rule->combine(messages[index_at(list, size, i)],
                                                         messages[index_at(list, size, i + 1)]));
        changes[slot] =
            i < run.length ? rule->combine(change, messages[index_at(list, size, i)]) : change;
    }
}

LOOP void gather_runs(const rules *rule, const topology *graph, const section *own, size_t size,
                      const double *messages, double *changes)
{
    const char *list = (const char *)graph->sources + own->first_source * size;
    for (uint32_t i = own->first_run; i < own[1].first_run; i++) {
        slot_run run = ((const slot_run *)graph->runs.data)[i];
        /* Most lists are short, and a constant length does away with the inner loop. */
        if (run.length == 1)
            gather_run(rule, (slot_run){1, run.slots}, list, size, messages, changes);
        else if (run.length == 2)
            gather_run(rule, (slot_run){2, run.slots}, list, size, messages, changes);
        else if (run.length == 3)
            gather_run(rule, (slot_run){3, run.slots}, list, size, messages, changes);
        else
            gather_run(rule, run, list, size, messages, changes);
        list += size * run.slots * run.length;
        changes += run.slots;
    }
}

/* Combines a change for each of a peer's slots, given a message from every vertex. */
LOOP void loop_gather(const rules *rule, const topology *graph, uint32_t peer,
                      const double *messages, double *changes)
{
    if (index_size(graph->largest_shard) == sizeof(uint16_t))
        gather_runs(rule, graph, &graph->sections[peer], sizeof(uint16_t), messages, changes);
    else
        gather_runs(rule, graph, &graph->sections[peer], sizeof(uint32_t), messages, changes);
}

/* Appends a change for each edge of the updated vertices to the parcel of its target's shard. */
LOOP void loop_scatter(const rules *rule, const sweep *work, parcel *parcels)
{
    const topology graph = *work->graph;
    unsigned bits = shard_bits(graph.shards);
    for (uint32_t i = 0; i < work->count; i++) {
        uint32_t index = work->chosen[i];
        double sent = work->messages[index];
        for (uint32_t at = graph.offsets[index], end = graph.offsets[index + 1]; at < end; at++)
            parcel_add(parcels, bits, graph.targets[at], across_edge(rule, &graph, at, sent));
    }
}

/* Combines the changes that are for the same vertex. `places` is room for a number for each. */
LOOP void loop_merge(const rules *rule, parcel *batch, uint32_t *places)
{
    const parcel all = *batch;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < all.count; i++)
        places[all.indices[i]] = UINT32_MAX;
    for (uint32_t i = 0; i < all.count; i++) {
        uint32_t index = all.indices[i], place = places[index];
        if (place == UINT32_MAX) {
            all.indices[kept] = index;
            all.changes[kept] = all.changes[i];
            places[index] = kept++;
        } else {
            all.changes[place] = rule->combine(all.changes[place], all.changes[i]);
        }
    }
    batch->count = kept;
}

LOOP void absorb_all(const rules *rule, double *pending, const message *batch, const void *indices,
                     size_t size)
{
    const double *changes = message_body(batch);
#pragma GCC unroll 4
    for (uint32_t i = 0; i < batch->count; i++) {
        uint32_t index = index_at(indices, size, i);
        pending[index] = rule->combine(pending[index], changes[i]);
    }
}

/* Combines a batch into the pending changes. Its vertices are `indices` of `size` bytes. */
LOOP void loop_absorb(const rules *rule, double *pending, const message *batch, const void *indices,
                      size_t size)
{
    if (size == sizeof(uint16_t))
        absorb_all(rule, pending, batch, indices, sizeof(uint16_t));
    else
        absorb_all(rule, pending, batch, indices, sizeof(uint32_t));
}

/* Adds up a shard's part of a census. */
LOOP void loop_count(const rules *rule, const topology *graph, table *state, census *own)
{
    census sum = *own;
    const double *values = state->values, spread = state->spread;
    double *changes = state->changes;
    for (uint32_t index = 0; index < graph->vertices; index++) {
        if (rule->spread)
            changes[index] += spread;
        sum.change += rule->size(values[index], changes[index]);
        sum.total += rule->combine(values[index], changes[index]);
        sum.reached += values[index] != rule->nothing;
    }
    if (spread != 0)
        memset(state->stirred, 1, block_count(graph->vertices));
    state->spread = 0;
    *own = sum;
}

/* Adds changes that are on their way to a census. */
LOOP void loop_measure(const rules *rule, const double *changes, size_t count, census *own)
{
    double size = 0, total = 0;
    for (size_t i = 0; i < count; i++) {
        size += rule->size(rule->nothing, changes[i]);
        total += changes[i];
    }
    own->change += size;
    own->total += total;
}

/* Combines two dense batches for the same peer. */
LOOP void loop_fold(const rules *rule, double *changes, const double *others, size_t count)
{
    for (size_t i = 0; i < count; i++)
        changes[i] = rule->combine(changes[i], others[i]);
}

/* Defines `static const loops name` for a `static const rules rule`, once in a file. */
#define DEFINE_LOOPS(name, rule)                                                                   \
    static void find(sweep *work)                                                                  \
    {                                                                                              \
        loop_find(&(rule), work);                                                                  \
    }                                                                                              \
    static void update(sweep *work, double threshold)                                              \
    {                                                                                              \
        loop_update(&(rule), work, threshold);                                                     \
    }                                                                                              \
    static void gather(const topology *graph, uint32_t peer, const double *messages, double *out)  \
    {                                                                                              \
        loop_gather(&(rule), graph, peer, messages, out);                                          \
    }                                                                                              \
    static void scatter(const sweep *work, parcel *parcels)                                        \
    {                                                                                              \
        loop_scatter(&(rule), work, parcels);                                                      \
    }                                                                                              \
    static void merge(parcel *batch, uint32_t *places)                                             \
    {                                                                                              \
        loop_merge(&(rule), batch, places);                                                        \
    }                                                                                              \
    static void absorb(double *pending, const message *batch, const void *indices, size_t size)    \
    {                                                                                              \
        loop_absorb(&(rule), pending, batch, indices, size);                                       \
    }                                                                                              \
    static void count(const topology *graph, table *state, census *own)                            \
    {                                                                                              \
        loop_count(&(rule), graph, state, own);                                                    \
    }                                                                                              \
    static void measure(const double *changes, size_t length, census *own)                         \
    {                                                                                              \
        loop_measure(&(rule), changes, length, own);                                               \
    }                                                                                              \
    static void fold(double *changes, const double *others, size_t length)                         \
    {                                                                                              \
        loop_fold(&(rule), changes, others, length);                                               \
    }                                                                                              \
    static void explore(sweep *work, search *progress)                                             \
    {                                                                                              \
        loop_search(&(rule), work, progress);                                                      \
    }                                                                                              \
    static const loops name = {find,   update, gather,  scatter, merge,                            \
                               absorb, count,  measure, fold,    explore}

#endif
