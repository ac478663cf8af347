/* How many lanes a scope gets. */
#include "snet/graph/compile.h"

enum {
    OUTER_LANES = 64,
    INNER_LANES = 16,
    MIN_FARM_WIDTH = 4,
    MAX_FARM_WIDTH = 1 << 15,
    LANE_BUDGET = 1 << 18 /* copies of terms, shared out among nested scopes */
};

static uint32_t farm_width(const struct snet_graph *graph)
{
    /* Two for each worker, so that the mapper can give a faster rank a larger share. */
    int width = 2 * graph->workers;
    return width < MIN_FARM_WIDTH   ? MIN_FARM_WIDTH
           : width > MAX_FARM_WIDTH ? MAX_FARM_WIDTH
                                    : width;
}

/* The copy for a rank keeps its other tasks there, but may spill. */
bool snet_spans_ranks(const weir_net *net, const struct snet_place *place)
{
    return snet_is_free_farm(net) && !place->farm && place->pin < 0 &&
           (!place->pin_scope || place->pin_scope->term->kind == SNET_EACH_RANK);
}

uint64_t snet_count_lanes(const struct snet_graph *graph, const weir_net *net,
                          const struct snet_place *place)
{
    if (net->kind == SNET_EACH_RANK)
        return graph->ranks;
    if (snet_spans_ranks(net, place))
        return (uint64_t)graph->ranks * graph->most_workers;
    /* A checkpoint stops a record where a star runs out of lanes. Were that at other depths after
     * resuming, a later record could overtake it. So the lanes around must not matter. */
    if (graph->checkpoints && net->kind == SNET_STAR && place->scope)
        return place->scope->parent ? 1 : INNER_LANES;
    uint32_t around = place->scope && place->scope->all_lanes > 1 ? place->scope->all_lanes : 1;
    /* A broadcast costs a record for each lane, used or not. */
    uint64_t lanes = around > 1 || snet_broadcasts(net) ? INNER_LANES : OUTER_LANES;
    while (net->kind == SNET_SPLIT && around == 1 && lanes < 4 * (uint64_t)graph->workers)
        lanes *= 2;
    if (net->kind == SNET_REPLICATE)
        lanes = net->ordered ? farm_width(graph) : (uint32_t)graph->most_workers;
    uint64_t affordable = LANE_BUDGET / around / net->size;
    lanes = lanes < affordable ? lanes : affordable;
    uint64_t unit = net->pinned ? graph->ranks : 1;
    return lanes < unit ? unit : lanes / unit * unit;
}
