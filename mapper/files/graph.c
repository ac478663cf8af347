/* weir-graph/1 */
#include "mapper/files/metis.h"
#include "mapper/files/reader.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#define FORMAT "weir-graph/1"

typedef struct graph_reader {
    mapper_reader base;
    mapper_graph *graph;
    json_t *tasks, *nodes; /* indices */
    bool warned_of_weight;
} graph_reader;

static void read_timings(graph_reader *self, json_t *timings, int task)
{
    mapper_reader *reader = &self->base;
    if (timings && !json_is_null(timings) && !json_is_object(timings))
        reader_fail(reader, "\"seconds_on\" must be an object, with a time for each node");
    const char *node;
    json_t *seconds;
    json_object_foreach(timings, node, seconds)
    {
        mapper_timing *timing = &self->graph->timings[self->graph->timing_count++];
        timing->task = task;
        timing->node = reader_look_up(reader, self->nodes, "node", node);
        timing->seconds = reader_weight(reader, timings, node, NAN);
    }
}

static void read_task(graph_reader *self, const json_t *value, int number)
{
    static const char *const keys[] = {"name",   "seconds",     "seconds_on", "pin",
                                       "demand", "state_bytes", NULL};
    mapper_reader *reader = &self->base;
    mapper_task *task = &self->graph->tasks[number];
    const json_t *name = json_object_get(value, "name"), *pin = json_object_get(value, "pin");
    json_t *timings = json_object_get(value, "seconds_on");
    reader->place = (struct mapper_place){"task", number, json_string_value(name), NULL};
    reader_check_keys(reader, value, keys);
    task->name = mapper_pool_print(self->graph->pool, "%s", reader_name(reader, name, "\"name\""));
    if (!reader_check_memory(reader, task->name))
        return;
    reader_enter(reader, self->tasks, task->name, number);
    task->seconds = reader_weight(reader, value, "seconds", timings ? NAN : 0);
    task->demand = reader_weight(reader, value, "demand", 0);
    task->state_bytes = reader_weight(reader, value, "state_bytes", 0);
    task->pin = MAPPER_ANYWHERE;
    if (pin && !json_is_null(pin))
        task->pin =
            reader_look_up(reader, self->nodes, "node", reader_name(reader, pin, "\"pin\""));
    read_timings(self, timings, number);
    if (!self->warned_of_weight && !json_is_number(json_object_get(value, "seconds")) &&
        !json_is_number(json_object_get(value, "demand"))) {
        reader_warn(reader, "has neither \"seconds\" nor \"demand\"; both count as 0");
        self->warned_of_weight = true;
    }
}

static void read_stream(graph_reader *self, const json_t *value, int number)
{
    static const char *const keys[] = {"from", "to", "bytes", NULL};
    mapper_reader *reader = &self->base;
    mapper_stream *stream = &self->graph->streams[number];
    reader->place = (struct mapper_place){.kind = "stream", .number = number};
    reader_check_keys(reader, value, keys);
    const char *from = reader_name(reader, json_object_get(value, "from"), "\"from\"");
    const char *to = reader_name(reader, json_object_get(value, "to"), "\"to\"");
    reader->place = (struct mapper_place){"stream", number, from, to};
    stream->from = reader_look_up(reader, self->tasks, "task", from);
    stream->to = reader_look_up(reader, self->tasks, "task", to);
    stream->bytes = reader_weight(reader, value, "bytes", NAN);
}

static void read_graph(graph_reader *self, const json_t *value)
{
    static const char *const keys[] = {"format", "tasks", "streams", NULL};
    mapper_reader *reader = &self->base;
    mapper_graph *graph = self->graph;
    reader_check_keys(reader, value, keys);
    const json_t *tasks = reader_list(reader, value, "tasks", MAPPER_MOST_TASKS);
    const json_t *streams = reader_list(reader, value, "streams", MAPPER_MOST_STREAMS);
    if (!tasks)
        reader_fail(reader, "has no \"tasks\", so it is not a graph");
    graph->task_count = (int)json_array_size(tasks);
    graph->stream_count = (int)json_array_size(streams);
    size_t timings = 0;
    for (int i = 0; i < graph->task_count; i++)
        timings += json_object_size(json_object_get(json_array_get(tasks, i), "seconds_on"));
    MAPPER_ARRAY(graph->pool, graph->tasks, graph->task_count);
    MAPPER_ARRAY(graph->pool, graph->streams, graph->stream_count);
    MAPPER_ARRAY(graph->pool, graph->timings, timings);
    reader_check_memory(reader, self->tasks && !mapper_pool_failed(graph->pool));
    for (int i = 0; i < graph->task_count && !reader->status; i++)
        read_task(self, json_array_get(tasks, i), i);
    for (int i = 0; i < graph->stream_count && !reader->status; i++)
        read_stream(self, json_array_get(streams, i), i);
}

int mapper_graph_from_json(const mapper_source *source, const json_t *value,
                           const mapper_platform *platform, mapper_graph *graph, weir_error *error)
{
    *graph = (mapper_graph){.pool = mapper_pool_new()};
    graph_reader self = {reader_start(source, value, FORMAT, error), graph, .tasks = json_object()};
    self.nodes = reader_index_nodes(&self.base, platform);
    read_graph(&self, value);
    json_decref(self.tasks);
    json_decref(self.nodes);
    if (self.base.status)
        mapper_graph_free(graph);
    return reader_finish(&self.base);
}

int mapper_graph_read(const mapper_source *source, const mapper_platform *platform,
                      mapper_graph *graph, weir_error *error)
{
    return mapper_graph_parse(source, NULL, platform, graph, error);
}

int mapper_graph_parse(const mapper_source *source, char *text, const mapper_platform *platform,
                       mapper_graph *graph, weir_error *error)
{
    json_t *value;
    *graph = (mapper_graph){0};
    if ((text ? mapper_load_text : mapper_load)(source, &value, &text, error))
        return WEIR_FAILED;
    int status = value ? mapper_graph_from_json(source, value, platform, graph, error)
                       : metis_parse_graph(source, text, graph, error);
    json_decref(value);
    free(text);
    return status;
}

static json_t *task_to_json(const mapper_task *task, const mapper_platform *platform)
{
    json_t *value = json_object();
    mapper_json_set(&value, "name", json_string(task->name));
    mapper_json_set(&value, "seconds", mapper_json_number(task->seconds));
    if (task->pin != MAPPER_ANYWHERE)
        mapper_json_set(&value, "pin", mapper_json_node(platform, task->pin));
    if (task->demand > 0)
        mapper_json_set(&value, "demand", mapper_json_number(task->demand));
    if (task->state_bytes > 0)
        mapper_json_set(&value, "state_bytes", mapper_json_number(task->state_bytes));
    return value;
}

static bool add_timing(json_t *task, const mapper_timing *timing, const mapper_platform *platform)
{
    if (!json_object_get(task, "seconds_on"))
        json_object_set_new(task, "seconds_on", json_object());
    json_t *node = mapper_json_node(platform, timing->node);
    bool added = json_object_set_new(json_object_get(task, "seconds_on"), json_string_value(node),
                                     mapper_json_number(timing->seconds)) == 0;
    json_decref(node);
    return added;
}

json_t *mapper_graph_to_json(const mapper_graph *graph, const mapper_platform *platform)
{
    json_t *value = json_object(), *tasks = json_array(), *streams = json_array();
    for (int i = 0; i < graph->task_count && tasks; i++)
        mapper_json_append(&tasks, task_to_json(&graph->tasks[i], platform));
    for (int i = 0; i < graph->timing_count && tasks; i++)
        if (!add_timing(json_array_get(tasks, graph->timings[i].task), &graph->timings[i],
                        platform))
            mapper_json_append(&tasks, NULL);
    for (int i = 0; i < graph->stream_count && streams; i++) {
        json_t *stream = json_object();
        mapper_json_set(&stream, "from", json_string(graph->tasks[graph->streams[i].from].name));
        mapper_json_set(&stream, "to", json_string(graph->tasks[graph->streams[i].to].name));
        mapper_json_set(&stream, "bytes", mapper_json_number(graph->streams[i].bytes));
        mapper_json_append(&streams, stream);
    }
    mapper_json_set(&value, "format", json_string(FORMAT));
    mapper_json_set(&value, "tasks", tasks);
    mapper_json_set(&value, "streams", streams);
    return value;
}
