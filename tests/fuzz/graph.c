/* A graph that the mapper reads can be written and read again. */
// Links: mapper/{edges,model,pool}.c mapper/files/*.c
#include "target.h"

#include "mapper/files.h"

#include <assert.h>

static void check_graph(const mapper_source *source, const mapper_graph *graph,
                        const mapper_platform *platform)
{
    mapper_graph again;
    json_t *value = mapper_graph_to_json(graph, platform);
    int status = mapper_graph_from_json(source, value, platform, &again, NULL);
    assert(status == WEIR_OK && again.task_count == graph->task_count &&
           again.stream_count == graph->stream_count);
    json_decref(value);
    mapper_graph_free(&again);
}

void fuzz(const char *data, size_t size)
{
    const mapper_source source = {.name = file_of(data, size)};
    mapper_platform platform;
    mapper_graph graph;
    weir_error error = {""};
    if (mapper_platform_create(&platform, 2, true, &error) != WEIR_OK)
        return;
    if (mapper_graph_read(&source, &platform, &graph, &error) == WEIR_OK) {
        check_graph(&source, &graph, &platform);
        mapper_graph_free(&graph);
    } else {
        assert(error.message[0]);
    }
    mapper_platform_free(&platform);
}
