#include "mapper/map.h"

#include "base/error.h"
#include "mapper/throughput/algorithms.h"
#include "mapper/throughput/problem.h"

static int map_throughput(const mapper_graph *graph, const mapper_platform *platform,
                          const mapper_options *options, int *placement, weir_error *error)
{
    mapper_search *search =
        options->algorithm == MAPPER_AUTO ? throughput_auto : throughput_published;
    mapper_pool *pool = mapper_pool_new();
    throughput_problem problem;
    bool done =
        throughput_problem_init(&problem, pool, graph, platform, options->paper_model) &&
        (!options->from || mapper_level_set_homes(&problem.tasks, pool, graph, options->from)) &&
        mapper_best_of_runs(search, &problem, graph->task_count, options, placement);
    mapper_pool_free(pool);
    return done ? WEIR_OK : base_no_memory(error);
}

int mapper_map(const mapper_graph *graph, const mapper_platform *platform,
               const mapper_options *options, int *placement, weir_error *error)
{
    if (graph->task_count == 0)
        return WEIR_OK;
    return map_throughput(graph, platform, options, placement, error);
}
