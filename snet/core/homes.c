#include "snet/core/homes.h"

#include "base/error.h"
#include "snet/core/core.h"

#include <stdlib.h>
#include <string.h>

int snet_homes_open(struct snet_core *core, weir_error *error)
{
    const struct snet_graph *graph = core->graph;
    struct snet_homes *homes = &core->homes;
    homes->chosen = calloc(graph->task_count + 1, sizeof *homes->chosen);
    homes->worker_ranks = calloc(graph->workers, sizeof *homes->worker_ranks);
    if (!homes->chosen || !homes->worker_ranks)
        return base_no_memory(error);
    const char *name = core->options.placement;
    homes->policy = !strcmp(name, "single")        ? SNET_SINGLE
                    : !strcmp(name, "round-robin") ? SNET_ROUND_ROBIN
                                                   : SNET_SPREAD;
    for (int round = 0, worker = 0; worker < graph->workers; round++)
        for (int rank = 0; rank < core->ranks; rank++)
            if (round < core->members[rank].workers)
                homes->worker_ranks[worker++] = rank;
    return WEIR_OK;
}

void snet_homes_free(struct snet_homes *homes)
{
    free((void *)homes->chosen);
    free(homes->worker_ranks);
}

/* Everything inside one copy stays together. A star's copies are a chain, so they count as one. */
static int spread(const struct snet_core *core, const struct snet_vertex *vertex, uint32_t task)
{
    const struct snet_scope *outermost = NULL;
    for (const struct snet_scope *scope = vertex->scope; scope; scope = scope->parent)
        if (scope->term->kind != SNET_STAR)
            outermost = scope;
    return outermost
               ? core->homes
                     .worker_ranks[snet_lane_in(vertex, task, outermost) % core->graph->workers]
               : 0;
}

int snet_home(const struct snet_core *core, uint32_t task)
{
    const struct snet_homes *homes = &core->homes;
    if (core->ranks == 1)
        return 0;
    int chosen = lpel_peek(&homes->chosen[task]);
    if (chosen)
        return chosen - 1;
    int pin = snet_task_pin(core->graph, task);
    if (pin >= 0 || homes->policy == SNET_SINGLE)
        return pin >= 0 ? pin : 0;
    const struct snet_vertex *vertex = snet_vertex_of(core->graph, task);
    if (homes->policy == SNET_ROUND_ROBIN)
        return (int)((vertex->id + task - vertex->first_task) % core->ranks);
    return spread(core, vertex, task);
}

void snet_set_home(struct snet_core *core, uint32_t task, int rank)
{
    lpel_poke(&core->homes.chosen[task], rank + 1);
}
