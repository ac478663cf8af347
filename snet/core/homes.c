#include "snet/core/homes.h"

#include "base/error.h"

#include <stdlib.h>
#include <string.h>

struct snet_homes {
    enum { SPREAD, SINGLE, ROUND_ROBIN } rule;
    int *chosen; /* by task: the rank plus one, or 0 where the rule holds */
    int seats[]; /* the rank of each worker, one from each rank in turn */
};

int snet_homes_open(weir_run *run, weir_error *error)
{
    const struct snet_graph *graph = run->graph;
    struct snet_homes *homes = run->homes = calloc(1, sizeof *homes + graph->workers * sizeof(int));
    if (!homes || !(homes->chosen = calloc(graph->task_count + 1, sizeof *homes->chosen)))
        return base_no_memory(error);
    const char *name = run->options.placement;
    homes->rule = !strcmp(name, "single")        ? SINGLE
                  : !strcmp(name, "round-robin") ? ROUND_ROBIN
                                                 : SPREAD;
    for (int round = 0, seat = 0; seat < graph->workers; round++)
        for (int rank = 0; rank < run->ranks; rank++)
            if (round < run->members[rank].workers)
                homes->seats[seat++] = rank;
    return WEIR_OK;
}

void snet_homes_free(struct snet_homes *homes)
{
    if (homes)
        free(homes->chosen);
    free(homes);
}

/* Everything inside one copy stays together. A star's copies are a chain, so they count as one. */
static int spread(const weir_run *run, const struct snet_vertex *vertex, uint32_t task)
{
    const struct snet_scope *outermost = NULL;
    for (const struct snet_scope *scope = vertex->scope; scope; scope = scope->parent)
        if (scope->term->kind != SNET_STAR)
            outermost = scope;
    return outermost
               ? run->homes->seats[snet_lane_in(vertex, task, outermost) % run->graph->workers]
               : 0;
}

int snet_home(const weir_run *run, uint32_t task)
{
    const struct snet_homes *homes = run->homes;
    if (run->ranks == 1)
        return 0;
    if (homes->chosen[task])
        return homes->chosen[task] - 1;
    int pin = snet_task_pin(run->graph, task);
    if (pin >= 0 || homes->rule == SINGLE)
        return pin >= 0 ? pin : 0;
    const struct snet_vertex *vertex = snet_vertex_of(run->graph, task);
    if (homes->rule == ROUND_ROBIN)
        return (int)((vertex->id + task - vertex->first_task) % run->ranks);
    return spread(run, vertex, task);
}

void snet_set_home(weir_run *run, uint32_t task, int rank)
{
    run->homes->chosen[task] = rank + 1;
}
