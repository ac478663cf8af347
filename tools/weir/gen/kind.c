#include "tools/weir/gen/kind.h"

#include "base/error.h"
#include "base/json.h"
#include "mapper/files.h"
#include "mapper/pool.h"

int gen_create_graph(mapper_graph *graph, int tasks, size_t streams, weir_error *error)
{
    *graph = (mapper_graph){.task_count = tasks, .pool = mapper_pool_new()};
    MAPPER_ARRAY(graph->pool, graph->tasks, tasks);
    MAPPER_ARRAY(graph->pool, graph->streams, streams);
    for (int task = 0; task < tasks && !mapper_pool_failed(graph->pool); task++)
        graph->tasks[task] = (mapper_task){.name = mapper_pool_print(graph->pool, "t%d", task),
                                           .pin = MAPPER_ANYWHERE};
    if (!mapper_pool_failed(graph->pool))
        return WEIR_OK;
    mapper_graph_free(graph);
    return base_no_memory(error);
}

static int write_value(const gen_request *request, json_t *value, weir_error *error)
{
    int status = base_json_write(request->output, value, error);
    json_decref(value);
    return status;
}

int gen_write_graph(const gen_request *request, mapper_graph *graph, weir_error *error)
{
    json_t *value = mapper_graph_to_json(graph, NULL);
    mapper_graph_free(graph);
    return write_value(request, value, error);
}

int gen_write_platform(const gen_request *request, mapper_platform *platform, weir_error *error)
{
    json_t *value = mapper_platform_to_json(platform);
    mapper_platform_free(platform);
    return write_value(request, value, error);
}
