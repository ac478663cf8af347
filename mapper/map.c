#include "mapper/map.h"

#include "base/error.h"
#include "mapper/cut.h"
#include "mapper/cut/problem.h"
#include "mapper/throughput/algorithms.h"
#include "mapper/throughput/problem.h"

#include <string.h>

static int map_throughput(const mapper_graph *graph, const mapper_platform *platform,
                          const mapper_options *options, int *placement, weir_error *error)
{
    if (options->algorithm == MAPPER_MLKL || options->algorithm == MAPPER_KLSA)
        return base_usage(error, "mlkl and klsa are for the cut objective");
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

static int map_cut(const mapper_graph *graph, const mapper_platform *platform,
                   const mapper_options *options, int *placement, weir_error *error)
{
    if (cut_check_algorithm(options, error))
        return WEIR_USAGE;
    if (mapper_check_room(graph, platform, error))
        return WEIR_FAILED;
    mapper_pool *pool = mapper_pool_new();
    cut_problem problem;
    bool done = cut_problem_init(&problem, pool, graph, platform) &&
                cut_search(&problem, options, placement);
    mapper_pool_free(pool);
    return done ? mapper_check_fit(graph, platform, placement, error) : base_no_memory(error);
}

int mapper_map(const mapper_graph *graph, const mapper_platform *platform,
               const mapper_options *options, int *placement, weir_error *error)
{
    if (graph->task_count == 0)
        return WEIR_OK;
    if (platform->node_count == 1) {
        memset(placement, 0, graph->task_count * sizeof *placement);
        return options->objective == MAPPER_CUT ? mapper_check_room(graph, platform, error)
                                                : WEIR_OK;
    }
    return options->objective == MAPPER_CUT
               ? map_cut(graph, platform, options, placement, error)
               : map_throughput(graph, platform, options, placement, error);
}
