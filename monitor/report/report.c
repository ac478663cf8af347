/* The figures that the page draws. */
#include "monitor/report/report.h"

#include "base/error.h"
#include "mapper/files/reader.h"
#include "monitor/report/diagnosis.h"

#include <math.h>

enum { MOST_MOVES = 20000, MOST_LINKS = 64 };

static json_t *known(double value)
{
    return value < 0 ? json_null() : mapper_json_number(value);
}

static json_t *tasks_to_json(const struct monitor_analysis *analysis)
{
    json_t *tasks = json_array();
    for (int i = 0; i < analysis->graph.task_count && tasks; i++) {
        const struct monitor_facts *facts = &analysis->facts[i];
        mapper_json_append(
            &tasks, json_pack("{ss ss si ss so so so so so}", "name", analysis->graph.tasks[i].name,
                              "box", facts->box, "node", analysis->placement[i], "kind",
                              monitor_kind_names[facts->kind], "seconds",
                              known(analysis->weighed ? monitor_task_cpu(analysis, i) : -1),
                              "records", known(facts->records), "work", known(facts->work),
                              "waiting", known(monitor_waiting(analysis, i)), "state",
                              known(analysis->graph.tasks[i].state_bytes)));
    }
    return tasks;
}

static json_t *streams_to_json(const mapper_graph *graph)
{
    json_t *streams = json_array();
    for (int i = 0; i < graph->stream_count && streams; i++) {
        const mapper_stream *stream = &graph->streams[i];
        mapper_json_append(&streams,
                           json_pack("[i i o]", stream->from, stream->to, known(stream->bytes)));
    }
    return streams;
}

/* Loads are at the throughput that was measured, not at the model's. */
static json_t *nodes_to_json(const struct monitor_analysis *analysis)
{
    json_t *nodes = json_array();
    for (int i = 0; i < analysis->cluster.rank_count && nodes; i++) {
        const mapper_node *node = &analysis->model.platform.nodes[i];
        const mapper_node_load *load = &analysis->loads.nodes[i];
        double per_core = analysis->measured / node->cores, share = analysis->shares[i];
        mapper_json_append(
            &nodes,
            json_pack("{so si so so so}", "cores", known(node->cores), "tasks", load->tasks, "work",
                      known(load->task_seconds * per_core * share), "runtime",
                      known((load->send_seconds * per_core + node->reserved / node->cores) * share),
                      "others", known(fmax(1 - share, 0))));
    }
    return nodes;
}

static json_t *links_to_json(const struct monitor_analysis *analysis)
{
    json_t *links = json_array();
    for (int i = 0; i < analysis->loads.link_count && i < MOST_LINKS; i++) {
        const mapper_link_load *link = &analysis->loads.links[i];
        double bandwidth = monitor_link(&analysis->cluster, link->a, link->b)->bandwidth;
        mapper_json_append(
            &links, json_pack("{s[ii] so so}", "between", link->a, link->b, "rate",
                              known(link->bytes * analysis->measured), "bandwidth",
                              known(bandwidth < MONITOR_UNKNOWN_BANDWIDTH ? bandwidth : -1)));
    }
    return links;
}

static json_t *latest_moves(const json_t *all)
{
    json_t *moves = json_array();
    size_t count = json_array_size(all);
    for (size_t i = count > MOST_MOVES ? count - MOST_MOVES : 0; i < count && moves; i++)
        mapper_json_append(&moves, json_incref(json_array_get(all, i)));
    return moves;
}

static json_t *to_json(const struct monitor_analysis *analysis,
                       const struct monitor_diagnosis *diagnosis, json_t *advice)
{
    const json_t *summary = analysis->summary, *moves = json_object_get(summary, "moves");
    json_t *report = json_pack("{ss ss? so so so}", "format", "weir-report/1", "program",
                               json_string_value(json_object_get(summary, "program")), "limit",
                               monitor_limit_to_json(analysis, diagnosis), "advice", advice,
                               "caveats", monitor_caveats(analysis, diagnosis));
    mapper_json_set(&report, "inputs", known(analysis->inputs));
    mapper_json_set(
        &report, "unit",
        json_pack("{ss so}", "name", analysis->unit, "per_input", known(analysis->units)));
    mapper_json_set(&report, "seconds", known(analysis->seconds));
    mapper_json_set(&report, "throughput", known(analysis->measured));
    mapper_json_set(&report, "whole_run", json_boolean(analysis->whole_run));
    mapper_json_set(&report, "predicted",
                    known(diagnosis->limit ? analysis->forecast.throughput : -1));
    mapper_json_set(&report, "tasks", tasks_to_json(analysis));
    mapper_json_set(&report, "streams", streams_to_json(&analysis->graph));
    mapper_json_set(&report, "nodes", nodes_to_json(analysis));
    mapper_json_set(&report, "links", links_to_json(analysis));
    mapper_json_set(&report, "link_count", known(analysis->loads.link_count));
    mapper_json_set(&report, "moves", latest_moves(moves));
    mapper_json_set(&report, "move_count", known((double)json_array_size(moves)));
    for (const char *const *key = (const char *const[]){"timeline", "latency", NULL}; *key; key++)
        if (json_is_object(json_object_get(summary, *key)))
            mapper_json_set(&report, *key, json_incref(json_object_get(summary, *key)));
    return report;
}

int monitor_report(const struct monitor_documents *documents, json_t **report, weir_error *error)
{
    struct monitor_analysis analysis;
    *report = NULL;
    int status = monitor_analysis_read(&analysis, documents, error);
    if (status == WEIR_OK) {
        struct monitor_diagnosis diagnosis = monitor_diagnose(&analysis);
        json_t *advice;
        status = monitor_advise(&analysis, &diagnosis, &advice, error);
        if (status == WEIR_OK && !(*report = to_json(&analysis, &diagnosis, advice)))
            status = base_no_memory(error);
    }
    monitor_analysis_free(&analysis);
    return status;
}
