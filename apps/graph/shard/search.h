/* The loop of a shard that searches: it updates one vertex at a time, the most urgent first, and
 * what that sends along the shard's own edges takes effect at once. For shortest paths this is
 * Dijkstra's algorithm. A path through the shard then takes one turn, and not one for each edge. */
#ifndef APPS_GRAPH_SEARCH_H
#define APPS_GRAPH_SEARCH_H

#include "table.h"

typedef struct queued {
    double priority;
    uint32_t index;
} queued;

/* A binary heap with the highest priority first. A vertex may be in it several times. */
typedef struct heap {
    queued *items;
    size_t count;
} heap;

static inline void heap_push(heap *self, queued item)
{
    size_t at = self->count++;
    for (; at > 0 && self->items[(at - 1) / 2].priority < item.priority; at = (at - 1) / 2)
        self->items[at] = self->items[(at - 1) / 2];
    self->items[at] = item;
}

static inline queued heap_pop(heap *self)
{
    queued *items = self->items, top = items[0], last = items[--self->count];
    size_t at = 0;
    for (size_t child = 1; child < self->count; at = child, child = 2 * at + 1) {
        child += items[child + 1].priority > items[child].priority; /* at worst, that is `last` */
        if (items[child].priority <= last.priority)
            break;
        items[at] = items[child];
    }
    items[at] = last;
    return top;
}

/* A change on its way to a vertex of any shard. */
typedef struct addressed {
    double change;
    uint32_t target; /* an address */
} addressed;

/* One search in progress. It ends when nothing is pending, or `steps` are taken: one for each
 * vertex that leaves a queue and one for each edge, though a vertex is always finished. So the
 * three arrays need room for `steps` and the largest degree, and the heap for the first vertices.
 */
typedef struct search {
    uint32_t shard;
    size_t steps;
    heap waiting;
    uint32_t *ties; /* vertices as urgent as the last from the heap, which need no sorting */
    addressed *leaving;
    size_t leaving_count;
    bool finished; /* nothing is pending */
} search;

/* Starts from the vertices that loop_find has listed, and leaves the number of updates there. */
LOOP void loop_search(const rules *rule, sweep *work, search *progress)
{
    const parameters given = *work->given;
    const topology graph = *work->graph;
    const table state = *work->state;
    search own = *progress;
    unsigned bits = shard_bits(graph.shards);
    for (uint32_t i = 0; i < work->count; i++)
        heap_push(&own.waiting,
                  (queued){rule->priority(state.changes[work->chosen[i]]), work->chosen[i]});
    size_t steps = 0, first_tie = 0, ties = 0;
    uint32_t updates = 0;
    for (; steps < own.steps && (first_tie < ties || own.waiting.count); steps++) {
        uint32_t index = first_tie < ties ? own.ties[first_tie++] : heap_pop(&own.waiting).index;
        double change = state.changes[index], urgency = rule->priority(change);
        if (rule->size(state.values[index], change) == 0)
            continue;
        state.changes[index] = rule->nothing;
        state.values[index] = rule->combine(state.values[index], change);
        double sent = rule->send(&given, change, topology_degree(&graph, index));
        for (uint32_t at = graph.offsets[index], end = graph.offsets[index + 1]; at < end; at++) {
            double arriving = across_edge(rule, &graph, at, sent);
            uint32_t target = graph.targets[at], next = target >> bits;
            if (target != (next << bits | own.shard)) {
                own.leaving[own.leaving_count++] = (addressed){arriving, target};
                continue;
            }
            double combined = rule->combine(state.changes[next], arriving);
            if (combined == state.changes[next])
                continue;
            state.changes[next] = combined;
            if (rule->size(state.values[next], combined) == 0)
                continue;
            if (rule->priority(combined) >= urgency)
                own.ties[ties++] = next;
            else
                heap_push(&own.waiting, (queued){rule->priority(combined), next});
        }
        updates++;
        work->edges += topology_degree(&graph, index);
        steps += topology_degree(&graph, index);
    }
    own.finished = first_tie == ties && own.waiting.count == 0;
    for (size_t i = first_tie; i < ties; i++)
        state.stirred[own.ties[i] / BLOCK_SIZE] = 1;
    for (size_t i = 0; i < own.waiting.count; i++)
        state.stirred[own.waiting.items[i].index / BLOCK_SIZE] = 1;
    work->count = updates;
    *progress = own;
}

#endif
