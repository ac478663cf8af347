/* The keys of the summary that let a report judge the run as the balancer did. */
#include "base/clock.h"
#include "mapper/files/reader.h"
#include "monitor/weights.h"
#include "snet/control/summary.h"

#include <errno.h>

static bool in_farm(const struct snet_vertex *vertex)
{
    for (const struct snet_scope *scope = vertex->scope; scope; scope = scope->parent)
        if (scope->term->kind == SNET_REPLICATE)
            return true;
    return false;
}

static const char *kind_of(const struct snet_vertex *vertex)
{
    if (vertex->kind != SNET_VERTEX_BOX)
        return vertex->kind == SNET_VERTEX_CELL ? "cell" : "order";
    if (vertex->is_source || vertex->is_sink)
        return vertex->is_source ? "source" : "sink";
    if (snet_state_of(vertex->term) == SNET_REAL_STATE)
        return "stateful";
    return in_farm(vertex) ? "replica" : "stateless";
}

/* A task that has moved has waited on several ranks. */
static bool add_waits(const struct snet_control *control, const json_t *tasks)
{
    const struct base_words *waits = &control->timings->waits;
    bool whole = !waits->failed;
    for (size_t i = 0; whole && i < waits->end; i += 2) {
        int position = monitor_find_task(&control->statistics->counters, waits->data[i]);
        json_t *task = position < 0 ? NULL : json_array_get(tasks, position);
        double seconds = json_number_value(json_object_get(task, "waited")) +
                         (double)waits->data[i + 1] / BASE_SECOND;
        whole = !task || json_object_set_new(task, "waited", json_real(seconds)) == 0;
    }
    return whole;
}

/* The weights by which the end of the run is judged, with what kind of task each is. */
static json_t *weights_to_json(const struct snet_control *control, bool whole_run)
{
    const struct monitor_counters *counters = &control->statistics->counters;
    struct monitor_weights weights;
    if (monitor_weigh(counters, whole_run ? MONITOR_WHOLE : MONITOR_LATE, &weights, NULL))
        return NULL;
    int kept = 0;
    for (int i = 0; i < counters->stream_count; i++)
        if (counters->streams[i].kind != MONITOR_RECEIPTS)
            weights.graph.streams[kept++] = weights.graph.streams[i];
    weights.graph.stream_count = kept;
    json_t *value = mapper_graph_to_json(&weights.graph, NULL);
    mapper_graph_free(&weights.graph);

    bool whole = json_object_set_new(value, "whole_run", json_boolean(whole_run)) == 0 &&
                 add_waits(control, json_object_get(value, "tasks"));
    for (int i = 0; whole && i < counters->task_count; i++) {
        const struct monitor_task *task = &counters->tasks[i];
        const struct snet_vertex *vertex = control->core->graph->vertices[task->family];
        json_t *more = json_pack("{ss so sb}", "kind", kind_of(vertex), "records",
                                 mapper_json_number(task->records[MONITOR_WHOLE]), "stays",
                                 (int)vertex->stays);
        whole = json_object_update(json_array_get(json_object_get(value, "tasks"), i), more) == 0;
        json_decref(more);
    }
    if (!whole)
        json_decref(value);
    return whole ? value : NULL;
}

/* What monitor/forecast.h knows of each rank beyond a platform file. */
static json_t *cluster_to_json(const struct monitor_cluster *cluster)
{
    json_t *ranks = json_array();
    for (int i = 0; i < cluster->rank_count; i++) {
        const struct monitor_rank *rank = &cluster->ranks[i];
        mapper_json_append(&ranks,
                           json_pack("{sf si sf sb sf sf sf}", "workers", rank->workers, "crowd",
                                     rank->core_group, "crowd_cores", rank->group_cores,
                                     "spare_core", (int)rank->has_spare_core, "share", rank->share,
                                     "late_share", rank->late_share, "upkeep", rank->overhead));
    }
    return ranks;
}

void snet_add_facts(const struct snet_control *control, bool whole_run, json_t **summary)
{
    json_t *program = json_string(program_invocation_short_name); /* which may not be UTF-8 */
    mapper_json_set(summary, "program", program ? program : json_null());
    mapper_json_set(summary, "latency", monitor_latency_to_json(&control->timings->latency));
    struct monitor_output output = snet_output_figures(control->output);
    mapper_json_set(summary, "output",
                    json_pack("{so sf sb}", "bytes", mapper_json_number(output.bytes), "seconds",
                              output.seconds, "through_mpirun", (int)output.forwarded));
    mapper_json_set(summary, "cluster", cluster_to_json(&control->statistics->cluster));
    mapper_json_set(summary, "weights", weights_to_json(control, whole_run));
}
