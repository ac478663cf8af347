/* weir-mapping/1 */
#include "mapper/files/metis.h"
#include "mapper/files/reader.h"

#include <stdlib.h>

int mapper_placement_from_json(const mapper_source *source, const json_t *value,
                               const mapper_graph *graph, const mapper_platform *platform,
                               int *placement, weir_error *error)
{
    mapper_reader reader = reader_start(source, value, NULL, error);
    reader_check_keys(&reader, value, (const char *[]){"format", "placement", NULL});
    json_t *entries = json_object_get(value, "placement"), *node;
    if (!json_is_object(entries))
        reader_fail(&reader, "has no \"placement\" object, so it is not a mapping");
    json_t *nodes = reader_index_nodes(&reader, platform), *tasks = json_object();
    reader_check_memory(&reader, tasks);
    for (int task = 0; task < graph->task_count; task++) {
        placement[task] = MAPPER_ANYWHERE;
        reader_enter(&reader, tasks, graph->tasks[task].name, task);
    }
    const char *name;
    json_object_foreach(entries, name, node)
    {
        reader.place.kind = NULL;
        int task = reader_look_up(&reader, tasks, "task", name);
        if (reader.status)
            break;
        reader.place = (struct mapper_place){.kind = "task", .name = name};
        placement[task] =
            reader_look_up(&reader, nodes, "node", reader_name(&reader, node, "its node"));
    }
    json_decref(tasks);
    json_decref(nodes);
    return reader_finish(&reader);
}

int mapper_placement_read(const mapper_source *source, const mapper_graph *graph,
                          const mapper_platform *platform, int *placement, weir_error *error)
{
    json_t *value;
    char *text;
    if (mapper_load(source, &value, &text, error))
        return WEIR_FAILED;
    int nodes = platform ? platform->node_count : MAPPER_MOST_PARTS;
    int status =
        value ? mapper_placement_from_json(source, value, graph, platform, placement, error)
              : metis_parse_partition(source, text, graph->task_count, nodes, placement, error);
    json_decref(value);
    free(text);
    return status;
}

json_t *mapper_mapping_to_json(const mapper_graph *graph, const mapper_platform *platform,
                               const int *placement, const mapper_evaluation *evaluation)
{
    json_t *value = json_object(), *entries = json_object();
    for (int task = 0; task < graph->task_count && entries; task++)
        mapper_json_set(&entries, graph->tasks[task].name,
                        mapper_json_node(platform, placement[task]));
    mapper_json_set(&value, "format", json_string("weir-mapping/1"));
    mapper_json_set(&value, "placement", entries);
    if (evaluation) {
        mapper_json_set(&value, "throughput", mapper_json_number(evaluation->throughput));
        mapper_json_set(&value, "bound", mapper_json_number(evaluation->bound));
        mapper_json_set(&value, "bottleneck", json_string(evaluation->bottleneck.words));
    }
    return value;
}
