#include "snet/balance/saved.h"

#include "base/error.h"
#include "base/input.h"
#include "base/json.h"
#include "mapper/files.h"
#include "mapper/options.h"
#include "mapper/pool.h"
#include "monitor/forecast.h"
#include "snet/balance/assignments.h"
#include "snet/balance/objective.h"

#include <stdio.h>
#include <string.h>

static const double SEARCH_SECONDS = 0.1;
enum { MOST_SIBLINGS = 1 << 20 };

/* The tasks that do not fit in one way. */
struct misfits {
    size_t count;
    char first[128];
};

struct reading {
    struct snet_core *core;
    const char *name;
    mapper_pool *pool;
    json_t *tasks, *ranks; /* indices by name */
    struct snet_placed *placed;
    size_t count;
    struct misfits unknown, homeless, pinned, missing;
    weir_error *error;
};

static void misfit(struct misfits *misfits, const char *name)
{
    if (misfits->count++ == 0)
        snprintf(misfits->first, sizeof misfits->first, "%s", name);
}

static void warn_of(const struct reading *reading, const struct misfits *misfits, const char *fault)
{
    char others[48] = "";
    if (misfits->count > 1)
        snprintf(others, sizeof others, " and %zu more", misfits->count - 1);
    if (misfits->count)
        snet_warn(reading->core, "%s: %s: \"%s\"%s", reading->name, fault, misfits->first, others);
}

static json_t *index_ranks(int ranks, const mapper_platform *platform)
{
    json_t *index = json_object();
    int failed = !index;
    for (int rank = 0; rank < ranks && !failed; rank++) {
        char name[16];
        snprintf(name, sizeof name, "n%d", rank);
        failed = json_object_set_new(index, name, json_integer(rank));
    }
    for (int rank = 0; platform->node_count == ranks && rank < ranks && !failed; rank++)
        if (!json_object_get(index, platform->nodes[rank].name))
            failed = json_object_set_new(index, platform->nodes[rank].name, json_integer(rank));
    if (failed)
        json_decref(index);
    return failed ? NULL : index;
}

/* Gives -1 for a task that the net lacks. */
static int find(struct reading *reading, const char *name, int64_t *task)
{
    if (!snet_task_named(reading->core->graph, reading->tasks, name, task))
        return base_no_memory(reading->error);
    if (*task < 0)
        misfit(&reading->unknown, name);
    return WEIR_OK;
}

static void place(struct reading *reading, uint32_t task, int rank)
{
    reading->placed[reading->count++] =
        (struct snet_placed){task, snet_home(reading->core, task), rank};
}

static int read_mapping(struct reading *reading, json_t *placement)
{
    if (!json_is_object(placement))
        return base_fail(reading->error,
                         "%s: \"placement\" must be an object, with a node for each task",
                         reading->name);
    if (!MAPPER_ARRAY(reading->pool, reading->placed, json_object_size(placement)))
        return base_no_memory(reading->error);
    const char *name;
    json_t *node;
    json_object_foreach(placement, name, node)
    {
        int64_t task;
        if (!json_is_string(node))
            return base_fail(reading->error,
                             "%s: task \"%s\": its node must be a name, like \"n0\"", reading->name,
                             name);
        if (find(reading, name, &task))
            return WEIR_FAILED;
        if (task < 0)
            continue;
        const json_t *rank = json_object_get(reading->ranks, json_string_value(node));
        int pin = snet_task_pin(reading->core->graph, task);
        if (!rank)
            misfit(&reading->homeless, name);
        else if (pin >= 0 && pin != json_integer_value(rank))
            misfit(&reading->pinned, name);
        place(reading, task,
              rank && pin < 0 ? (int)json_integer_value(rank) : snet_home(reading->core, task));
    }
    return WEIR_OK;
}

/* Gives the graph this run's pins and nodes, and takes the weight off tasks that it lacks. Their
 * streams stay, since what was on either side of one is likely to be joined still. */
static int fit_profile(struct reading *reading, mapper_graph *graph, int64_t *ids)
{
    for (int i = 0; i < graph->task_count; i++) {
        mapper_task *task = &graph->tasks[i];
        if (find(reading, task->name, &ids[i]))
            return WEIR_FAILED;
        task->pin = ids[i] < 0 ? MAPPER_ANYWHERE : snet_task_pin(reading->core->graph, ids[i]);
        task->seconds = ids[i] < 0 ? 0 : task->seconds;
    }
    int kept = 0;
    for (int i = 0; i < graph->timing_count; i++)
        if (graph->timings[i].node < reading->core->ranks && ids[graph->timings[i].task] >= 0)
            graph->timings[kept++] = graph->timings[i];
    graph->timing_count = kept;
    return WEIR_OK;
}

static int map_profile(struct reading *reading, mapper_graph *graph,
                       const struct monitor_cluster *cluster)
{
    int64_t *ids = mapper_pool_take(reading->pool, graph->task_count, sizeof *ids);
    int *placement = mapper_pool_take(reading->pool, graph->task_count, sizeof *placement);
    if (!MAPPER_ARRAY(reading->pool, reading->placed, graph->task_count))
        return base_no_memory(reading->error);
    struct monitor_model model;
    if (fit_profile(reading, graph, ids) ||
        monitor_model_create(&model, cluster, graph, reading->error))
        return WEIR_FAILED;
    mapper_algorithm algorithm = mapper_algorithm_named(reading->core->options.mapper);
    /* Demands depend on the pace of the input, which a profile does not have. */
    const mapper_options options = {
        .algorithm = snet_minimises_cut(algorithm) ? MAPPER_AUTO : algorithm,
        .step_limit = (int64_t)(SEARCH_SECONDS * MAPPER_STEPS_IN_A_SECOND)};
    int status = monitor_search(&model, &options, placement, reading->error);
    for (int i = 0; i < graph->task_count && status == WEIR_OK; i++)
        if (ids[i] >= 0)
            place(reading, ids[i], placement[i]);
    monitor_model_free(&model);
    return status;
}

static int read_profile(struct reading *reading, const json_t *value,
                        const struct monitor_cluster *cluster)
{
    size_t i;
    json_t *task;
    json_array_foreach(json_object_get(value, "tasks"), i, task)
    {
        json_object_del(task, "pin"); /* the net's own pins hold */
    }
    mapper_source source = {reading->name, snet_pass_warning, reading->core};
    mapper_graph graph;
    if (mapper_graph_from_json(&source, value, NULL, &graph, reading->error))
        return WEIR_FAILED;
    int status = map_profile(reading, &graph, cluster);
    mapper_graph_free(&graph);
    return status;
}

/* Copies come and go from run to run, so only a task outside any split, star or farm is missed. */
static int find_missing(struct reading *reading)
{
    const struct snet_graph *graph = reading->core->graph;
    bool *covered = mapper_pool_take(reading->pool, graph->vertex_count, sizeof *covered);
    if (!covered)
        return base_no_memory(reading->error);
    for (size_t i = 0; i < reading->count; i++)
        covered[snet_vertex_of(graph, reading->placed[i].task)->id] = true;
    for (uint32_t i = 0; i < graph->vertex_count; i++) {
        const struct snet_vertex *vertex = graph->vertices[i];
        if (!covered[i] && !vertex->scope && snet_task_pin(graph, vertex->first_task) < 0)
            misfit(&reading->missing, vertex->name);
    }
    return WEIR_OK;
}

static int read_value(struct reading *reading, const json_t *value,
                      const struct monitor_cluster *cluster)
{
    json_t *placement = json_object_get(value, "placement");
    if (!reading->tasks || !reading->ranks)
        return base_no_memory(reading->error);
    if (!placement && !json_object_get(value, "tasks"))
        return base_fail(reading->error,
                         "%s: has no \"placement\" and no \"tasks\", so it is neither a mapping "
                         "nor a profile",
                         reading->name);
    if (placement ? read_mapping(reading, placement) : read_profile(reading, value, cluster))
        return WEIR_FAILED;
    return find_missing(reading);
}

int snet_read_saved(struct snet_core *core, const struct monitor_cluster *cluster,
                    const mapper_platform *platform, struct base_words *assignments,
                    weir_error *error)
{
    const char *path = core->options.placement;
    json_t *value;
    if (base_json_read(path, JSON_DECODE_INT_AS_REAL, &value, error))
        return WEIR_FAILED;
    struct reading reading = {core,
                              base_input_name(path),
                              mapper_pool_new(),
                              snet_index_tasks(core->graph),
                              index_ranks(core->ranks, platform),
                              .error = error};
    int status = read_value(&reading, value, cluster);
    if (status == WEIR_OK) {
        warn_of(&reading, &reading.unknown, "ignoring tasks that this net does not have");
        warn_of(&reading, &reading.homeless, "ignoring tasks on nodes that this run does not have");
        warn_of(&reading, &reading.pinned, "ignoring tasks that are pinned elsewhere");
        warn_of(&reading, &reading.missing,
                "leaving tasks that it does not mention in their places");
        snet_assign_with_siblings(core->graph, reading.placed, reading.count, MOST_SIBLINGS,
                                  assignments);
    }
    json_decref(value);
    json_decref(reading.tasks);
    json_decref(reading.ranks);
    mapper_pool_free(reading.pool);
    return status;
}
