/* The public face of a graph and a platform. */
#include "base/error.h"
#include "base/json.h"
#include "mapper/cut.h"
#include "mapper/files.h"
#include "mapper/options.h"

#include <stdlib.h>
#include <string.h>

struct weir_problem {
    mapper_graph graph;
    mapper_platform platform;
};

void weir_problem_free(weir_problem *problem)
{
    if (problem) {
        mapper_graph_free(&problem->graph);
        mapper_platform_free(&problem->platform);
    }
    free(problem);
}

static int hand_over(weir_problem *fresh, bool failed, weir_problem **problem)
{
    if (failed)
        weir_problem_free(fresh);
    *problem = failed ? NULL : fresh;
    return failed ? WEIR_FAILED : WEIR_OK;
}

int weir_problem_read(const char *graph_path, const char *platform_path,
                      void (*warn)(const char *message, void *context), void *warn_context,
                      weir_problem **problem, weir_error *error)
{
    mapper_source graph = {graph_path, warn, warn_context};
    mapper_source platform = {platform_path, warn, warn_context};
    weir_problem *fresh = calloc(1, sizeof *fresh);
    bool failed = fresh ? mapper_platform_read(&platform, &fresh->platform, error) ||
                              mapper_graph_read(&graph, &fresh->platform, &fresh->graph, error)
                        : base_no_memory(error);
    return hand_over(fresh, failed, problem);
}

static int parse(const mapper_source *source, const char *text, json_t **value, weir_error *error)
{
    return base_json_parse(source->name, text, strlen(text), JSON_DECODE_INT_AS_REAL, value, error);
}

int weir_problem_parse(const char *graph, const char *platform,
                       void (*warn)(const char *message, void *context), void *warn_context,
                       weir_problem **problem, weir_error *error)
{
    mapper_source of_graph = {"the graph", warn, warn_context};
    mapper_source of_platform = {"the platform", warn, warn_context};
    json_t *tasks = NULL, *nodes = NULL;
    weir_problem *fresh = calloc(1, sizeof *fresh);
    bool failed =
        fresh ? parse(&of_graph, graph, &tasks, error) ||
                    parse(&of_platform, platform, &nodes, error) ||
                    mapper_platform_from_json(&of_platform, nodes, &fresh->platform, error) ||
                    mapper_graph_from_json(&of_graph, tasks, &fresh->platform, &fresh->graph, error)
              : base_no_memory(error);
    json_decref(tasks);
    json_decref(nodes);
    return hand_over(fresh, failed, problem);
}

int weir_problem_task_count(const weir_problem *problem)
{
    return problem->graph.task_count;
}

const char *weir_problem_task_name(const weir_problem *problem, int task)
{
    return task >= 0 && task < problem->graph.task_count ? problem->graph.tasks[task].name : NULL;
}

const char *weir_problem_node_name(const weir_problem *problem, int node)
{
    return node >= 0 && node < problem->platform.node_count ? problem->platform.nodes[node].name
                                                            : NULL;
}

int weir_problem_map(const weir_problem *problem, const weir_map_options *options, int *placement,
                     weir_error *error)
{
    mapper_options checked;
    if (mapper_read_options(options, &checked, error) ||
        mapper_check_placement(checked.from, problem->graph.task_count, MAPPER_ANYWHERE,
                               problem->platform.node_count, error))
        return WEIR_USAGE;
    return mapper_map(&problem->graph, &problem->platform, &checked, placement, error);
}

int weir_problem_evaluate(const weir_problem *problem, const weir_map_options *options,
                          const int *placement, weir_map_figures *figures, weir_error *error)
{
    const mapper_graph *graph = &problem->graph;
    const mapper_platform *platform = &problem->platform;
    mapper_options checked;
    if (mapper_read_options(options, &checked, error) ||
        mapper_check_placement(placement, graph->task_count, 0, platform->node_count, error))
        return WEIR_USAGE;
    if (figures->size < sizeof *figures)
        return base_usage(error, "set the size of the figures to sizeof(weir_map_figures)");
    mapper_evaluation evaluation;
    if (mapper_evaluate(graph, platform, checked.paper_model, placement, &evaluation, error))
        return WEIR_FAILED;
    figures->throughput = evaluation.throughput;
    figures->bound = evaluation.bound;
    figures->cut = mapper_measure_cut(graph, platform, placement).cost;
    memcpy(figures->bottleneck, evaluation.bottleneck.words, sizeof figures->bottleneck);
    mapper_evaluation_free(&evaluation);
    return WEIR_OK;
}
