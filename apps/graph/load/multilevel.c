#include "multilevel.h"

#include "../memory.h"
#include "../shard/message.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <weir/mapper.h>

/* In a sweep, a vertex costs about as much as this many edges. */
#define VERTEX_WEIGHT 4.0
#define IMBALANCE 0.03

typedef struct rows {
    uint64_t *offsets; /* with one to spare, for sorting */
    uint32_t *neighbours;
    double *weights;
} rows;

static void fill_rows(const rows *graph, const uint32_t *ends, size_t edges, uint32_t vertices,
                      bool undirected)
{
    for (uint32_t vertex = 0; vertex < vertices; vertex++)
        graph->weights[vertex] = VERTEX_WEIGHT;
    for (size_t i = 0; i < 2 * edges; i += 2) {
        graph->offsets[ends[i] + 2]++;
        graph->weights[ends[i]]++;
        graph->weights[ends[i + 1]] += undirected;
    }
    for (uint32_t vertex = 0; vertex < vertices; vertex++)
        graph->offsets[vertex + 2] += graph->offsets[vertex + 1];
    for (size_t i = 0; i < 2 * edges; i += 2)
        graph->neighbours[graph->offsets[ends[i] + 1]++] = ends[i + 1];
}

/* A part may always exceed its share by the heaviest vertex, so that a cut is sure to exist. */
static double possible_imbalance(const double *weights, uint32_t vertices, uint32_t shards)
{
    double total = 0, heaviest = 0;
    for (uint32_t vertex = 0; vertex < vertices; vertex++) {
        total += weights[vertex];
        heaviest = fmax(heaviest, weights[vertex]);
    }
    return fmax(IMBALANCE, heaviest * shards / total);
}

static bool assign_addresses(const int *parts, uint32_t vertices, uint32_t shards,
                             uint32_t *addresses, weir_error *error)
{
    unsigned bits = shard_bits(shards);
    uint32_t sizes[MOST_SHARDS] = {0};
    for (uint32_t vertex = 0; vertex < vertices; vertex++) {
        uint32_t index = sizes[parts[vertex]]++;
        if (index > UINT32_MAX >> bits) {
            snprintf(error->message, sizeof error->message,
                     "a shard has more than the limit of %u vertices; use --partition hash", index);
            return false;
        }
        addresses[vertex] = index << bits | (uint32_t)parts[vertex];
    }
    return true;
}

uint32_t *multilevel_addresses(const uint32_t *ends, size_t edges, uint32_t vertices,
                               uint32_t shards, bool undirected, weir_error *error)
{
    rows graph = {.offsets = allocate_zeroed((size_t)vertices + 2, sizeof *graph.offsets),
                  .neighbours = allocate(edges, sizeof *graph.neighbours),
                  .weights = allocate(vertices, sizeof *graph.weights)};
    int *parts = allocate(vertices, sizeof *parts);
    uint32_t *addresses = allocate(vertices, sizeof *addresses);
    bool cut = graph.offsets && graph.neighbours && graph.weights && parts && addresses;
    if (cut) {
        weir_map_options options = WEIR_MAP_OPTIONS_INIT;
        options.quick = 1;
        uint32_t used = shards < vertices ? shards : vertices;
        fill_rows(&graph, ends, edges, vertices, undirected);
        cut = weir_partition(vertices, graph.offsets, graph.neighbours, graph.weights, NULL,
                             (int)used, possible_imbalance(graph.weights, vertices, used), &options,
                             parts, error) == WEIR_OK &&
              assign_addresses(parts, vertices, shards, addresses, error);
    }
    free(graph.offsets);
    free(graph.neighbours);
    free(graph.weights);
    free(parts);
    if (cut)
        return addresses;
    free(addresses);
    return NULL;
}
