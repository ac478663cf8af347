#include "snet/task/sources.h"

#include "base/error.h"

#include <assert.h>

int snet_sources_open(struct snet_sources *sources, const struct snet_core *core, weir_error *error)
{
    const struct snet_graph *graph = core->graph;
    for (uint32_t i = 0; i < graph->vertex_count; i++) {
        const struct snet_vertex *vertex = graph->vertices[i];
        for (uint32_t lane = 0; vertex->is_source && lane < vertex->lanes; lane++)
            if (snet_task_pin(graph, vertex->first_task + lane) == core->rank)
                base_put(&sources->ids, vertex->first_task + lane);
    }
    sources->pool = core->pool;
    sources->left = (int)sources->ids.end;
    return sources->ids.failed ? base_no_memory(error) : WEIR_OK;
}

void snet_sources_free(struct snet_sources *sources)
{
    base_words_free(&sources->ids);
}

void snet_sources_throttle(struct snet_sources *sources, bool throttled)
{
    atomic_store(&sources->throttled, throttled);
}

void snet_sources_drain(struct snet_sources *sources)
{
    atomic_store(&sources->draining, true);
    lpel_pool_interrupt(sources->pool);
}

int snet_source_cut_short(struct snet_sources *sources)
{
    atomic_store(&sources->cut_short, true);
    return WEIR_DRAINING;
}

void snet_source_ended(struct snet_sources *sources)
{
    int before = atomic_fetch_sub(&sources->left, 1);
    assert(before > 0); /* a source runs once, on the rank that it is pinned to */
    if (before == 1)
        lpel_conductor_kick(sources->pool);
}
