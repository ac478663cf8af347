/* weir-platform/1 */
#include "mapper/files/reader.h"

#include "base/error.h"
#include "base/input.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#define FORMAT "weir-platform/1"

static const double UNSET = -1;

static void read_node(mapper_reader *reader, const json_t *value, mapper_node *node,
                      mapper_pool *pool)
{
    static const char *const keys[] = {"name",
                                       "cores",
                                       "reserved",
                                       "speed",
                                       "capacity",
                                       "nic",
                                       "send_seconds_per_byte",
                                       "receive_seconds_per_byte",
                                       NULL};
    const json_t *name = json_object_get(value, "name");
    reader->place.name = json_string_value(name);
    reader_check_keys(reader, value, keys);
    node->name = mapper_pool_print(pool, "%s", reader_name(reader, name, "\"name\""));
    reader_check_memory(reader, node->name);
    node->cores = reader_rate(reader, value, "cores", 1);
    node->reserved = reader_weight(reader, value, "reserved", 0);
    node->speed = reader_rate(reader, value, "speed", 1);
    node->capacity = reader_weight(reader, value, "capacity", INFINITY);
    node->nic = reader_rate(reader, value, "nic", 0);
    node->send_seconds_per_byte = reader_weight(reader, value, "send_seconds_per_byte", 0);
    node->receive_seconds_per_byte = reader_weight(reader, value, "receive_seconds_per_byte", 0);
    if (node->speed == 0)
        reader_fail(reader, "\"speed\" must be above 0");
    if (node->reserved > node->cores)
        reader_fail(reader, "reserves more cores than it has");
}

/* Until the defaults are filled in, a negative cost marks a pair without a link. */
static void read_link(mapper_reader *reader, const json_t *value, mapper_platform *platform,
                      const json_t *index, double usual_cost, double usual_latency)
{
    static const char *const keys[] = {"between", "bandwidth", "latency", "cost", NULL};
    reader_check_keys(reader, value, keys);
    const json_t *between = json_object_get(value, "between");
    if (json_array_size(between) != 2)
        reader_fail(reader, "\"between\" must be a list of two nodes");
    reader->place.name = reader_name(reader, json_array_get(between, 0), "each end");
    reader->place.second_name = reader_name(reader, json_array_get(between, 1), "each end");
    int a = reader_look_up(reader, index, "node", reader->place.name);
    int b = reader_look_up(reader, index, "node", reader->place.second_name);
    double bandwidth = reader_rate(reader, value, "bandwidth", UNSET);
    double cost = reader_weight(reader, value, "cost", usual_cost);
    double latency = reader_weight(reader, value, "latency", usual_latency);
    int there = a * platform->node_count + b, back = b * platform->node_count + a;
    if (a == b)
        reader_fail(reader, "a link joins two different nodes");
    else if (platform->cost[there] != UNSET &&
             (platform->cost[there] != cost || platform->bandwidth[there] != bandwidth ||
              platform->latency[there] != latency))
        reader_fail(reader, "is given twice with different values; a link serves both directions");
    platform->bandwidth[there] = platform->bandwidth[back] = bandwidth;
    platform->cost[there] = platform->cost[back] = cost;
    platform->latency[there] = platform->latency[back] = latency;
}

static void read_links(mapper_reader *reader, const json_t *value, mapper_platform *platform,
                       const json_t *index)
{
    reader->place.kind = NULL;
    double bandwidth = reader_rate(reader, value, "bandwidth", UNSET);
    double cost = reader_weight(reader, value, "cost", 1);
    double latency = reader_weight(reader, value, "latency", 0);
    const json_t *duplex = json_object_get(value, "duplex");
    if (duplex && !json_is_boolean(duplex) && !json_is_null(duplex))
        reader_fail(reader, "\"duplex\" must be true or false");
    platform->duplex = json_is_true(duplex);
    const json_t *links = reader_list(reader, value, "links", INT_MAX);
    int pairs = platform->node_count * platform->node_count;
    for (int pair = 0; pair < pairs; pair++)
        platform->bandwidth[pair] = platform->cost[pair] = UNSET;
    for (size_t i = 0; i < json_array_size(links) && !reader->status; i++) {
        reader->place = (struct mapper_place){.kind = "link", .number = i};
        read_link(reader, json_array_get(links, i), platform, index, cost, latency);
    }
    bool any_bandwidth = bandwidth != UNSET;
    for (int pair = 0; pair < pairs; pair++) {
        any_bandwidth |= platform->bandwidth[pair] != UNSET;
        if (platform->bandwidth[pair] == UNSET)
            platform->bandwidth[pair] = fmax(bandwidth, 0);
        if (platform->cost[pair] == UNSET) {
            platform->cost[pair] = cost;
            platform->latency[pair] = latency;
        }
    }
    if (!any_bandwidth)
        platform->bandwidth = NULL;
}

int mapper_platform_from_json(const mapper_source *source, const json_t *value,
                              mapper_platform *platform, weir_error *error)
{
    static const char *const keys[] = {"format", "nodes", "bandwidth", "latency",
                                       "cost",   "links", "duplex",    NULL};
    *platform = (mapper_platform){0};
    mapper_reader reader = reader_start(source, value, FORMAT, error);
    reader_check_keys(&reader, value, keys);
    const json_t *nodes = reader_list(&reader, value, "nodes", MAPPER_MOST_NODES);
    if (json_array_size(nodes) == 0)
        reader_fail(&reader, "has no \"nodes\", so it is not a platform");
    json_t *index = json_object();
    if (reader_check_memory(&reader, index))
        reader.status = mapper_platform_create(platform, (int)json_array_size(nodes), true, error);
    for (int i = 0; i < platform->node_count && !reader.status; i++) {
        reader.place = (struct mapper_place){.kind = "node", .number = i};
        read_node(&reader, json_array_get(nodes, i), &platform->nodes[i], platform->pool);
        reader_enter(&reader, index, platform->nodes[i].name, i);
    }
    if (!reader.status)
        read_links(&reader, value, platform, index);
    json_decref(index);
    if (reader.status)
        mapper_platform_free(platform);
    return reader_finish(&reader);
}

int mapper_platform_read(const mapper_source *source, mapper_platform *platform, weir_error *error)
{
    json_t *value;
    char *text;
    *platform = (mapper_platform){0};
    if (mapper_load(source, &value, &text, error))
        return WEIR_FAILED;
    int status = value ? mapper_platform_from_json(source, value, platform, error)
                       : base_fail(error, "%s: expected a platform in JSON, which starts with {",
                                   base_input_name(source->name));
    json_decref(value);
    free(text);
    return status;
}

static void set_unless(json_t **object, const char *key, double value, double usual)
{
    if (value != usual)
        mapper_json_set(object, key, mapper_json_number(value));
}

static json_t *node_to_json(const mapper_node *node)
{
    json_t *value = json_object();
    mapper_json_set(&value, "name", json_string(node->name));
    mapper_json_set(&value, "cores", mapper_json_number(node->cores));
    set_unless(&value, "reserved", node->reserved, 0);
    set_unless(&value, "speed", node->speed, 1);
    set_unless(&value, "capacity", node->capacity, INFINITY);
    set_unless(&value, "nic", node->nic, 0);
    set_unless(&value, "send_seconds_per_byte", node->send_seconds_per_byte, 0);
    set_unless(&value, "receive_seconds_per_byte", node->receive_seconds_per_byte, 0);
    return value;
}

/* The least, so that every link that is listed is at least as good as the default. */
static double least_bandwidth(const mapper_platform *platform)
{
    double least = INFINITY;
    for (int a = 0; a < platform->node_count; a++)
        for (int b = 0; b < a; b++)
            least = fmin(least, mapper_bandwidth(platform, a, b));
    return isinf(least) ? 0 : least;
}

static double greatest_latency(const mapper_platform *platform)
{
    double greatest = 0;
    for (int a = 0; a < platform->node_count; a++)
        for (int b = 0; b < a; b++)
            greatest = fmax(greatest, mapper_latency(platform, a, b));
    return greatest;
}

static json_t *link_to_json(const mapper_platform *platform, int a, int b, double greatest)
{
    json_t *value = json_object(), *between = json_array();
    mapper_json_append(&between, mapper_json_node(platform, a));
    mapper_json_append(&between, mapper_json_node(platform, b));
    mapper_json_set(&value, "between", between);
    if (platform->bandwidth)
        mapper_json_set(&value, "bandwidth", mapper_json_number(mapper_bandwidth(platform, a, b)));
    set_unless(&value, "latency", mapper_latency(platform, a, b), greatest);
    set_unless(&value, "cost", mapper_link_cost(platform, a, b), 1);
    return value;
}

json_t *mapper_platform_to_json(const mapper_platform *platform)
{
    json_t *value = json_object(), *nodes = json_array(), *links = json_array();
    double usual = least_bandwidth(platform), latency = greatest_latency(platform);
    for (int a = 0; a < platform->node_count; a++) {
        mapper_json_append(&nodes, node_to_json(&platform->nodes[a]));
        for (int b = a + 1; b < platform->node_count; b++)
            if (mapper_bandwidth(platform, a, b) != usual ||
                mapper_link_cost(platform, a, b) != 1 || mapper_latency(platform, a, b) != latency)
                mapper_json_append(&links, link_to_json(platform, a, b, latency));
    }
    mapper_json_set(&value, "format", json_string(FORMAT));
    mapper_json_set(&value, "nodes", nodes);
    if (platform->bandwidth)
        mapper_json_set(&value, "bandwidth", mapper_json_number(usual));
    set_unless(&value, "latency", latency, 0);
    if (platform->duplex)
        mapper_json_set(&value, "duplex", json_true());
    mapper_json_set(&value, "links", links);
    return value;
}
