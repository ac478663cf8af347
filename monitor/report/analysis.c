#include "monitor/report/analysis.h"

#include "base/error.h"
#include "mapper/files/reader.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const monitor_kind_names[MONITOR_KINDS] = {"box",      "source",  "sink", "stateless",
                                                       "stateful", "replica", "cell", "order"};

enum {
    FEW_INPUTS = 100, /* too few to time the last quarter of */
    MANY_LAPS = 10
};

static void check_moves(mapper_reader *reader, const json_t *summary)
{
    const json_t *moves = reader_list(reader, summary, "moves", INT_MAX);
    for (size_t i = 0; i < json_array_size(moves) && !reader->status; i++) {
        const json_t *move = json_array_get(moves, i);
        reader->place = (struct mapper_place){.kind = "move", .number = i};
        reader_name(reader, json_object_get(move, "task"), "\"task\"");
        reader_name(reader, json_object_get(move, "from"), "\"from\"");
        reader_name(reader, json_object_get(move, "to"), "\"to\"");
        reader_weight(reader, move, "at", NAN);
        reader_weight(reader, move, "pause", 0);
    }
}

static void choose_unit(struct monitor_analysis *analysis)
{
    const json_t *counts =
        json_object_get(json_object_get(analysis->summary, "timeline"), "looped");
    double looped = json_number_value(json_array_get(counts, json_array_size(counts) - 1));
    bool loops =
        analysis->whole_run && analysis->inputs >= 1 && looped >= MANY_LAPS * analysis->inputs;
    analysis->unit = loops ? "loop record" : "input";
    analysis->units = loops ? looped / analysis->inputs : 1;
}

static int read_figures(struct monitor_analysis *analysis, const struct monitor_document *document,
                        weir_error *error)
{
    static const char *const keys[] = {"format",
                                       "ranks",
                                       "inputs",
                                       "seconds",
                                       "throughput",
                                       "final_throughput",
                                       "predicted_throughput",
                                       "placement",
                                       "moves",
                                       NULL};
    const json_t *summary = analysis->summary = document->value;
    mapper_reader reader = reader_start(&document->source, summary, "weir-summary/1", error);
    reader_check_keys(&reader, summary, keys);
    double ranks = reader_weight(&reader, summary, "ranks", NAN);
    if (ranks < 1 || ranks > MAPPER_MOST_NODES || ranks != floor(ranks))
        reader_fail(&reader, "\"ranks\" must be a whole number from 1 to %d", MAPPER_MOST_NODES);
    analysis->inputs = reader_weight(&reader, summary, "inputs", NAN);
    analysis->seconds = reader_rate(&reader, summary, "seconds", NAN);
    double overall = reader_rate(&reader, summary, "throughput",
                                 analysis->seconds > 0 ? analysis->inputs / analysis->seconds : 0);
    double final = reader_rate(&reader, summary, "final_throughput", 0);
    reader_rate(&reader, summary, "predicted_throughput", 0);
    analysis->whole_run =
        final == 0 || analysis->inputs < FEW_INPUTS ||
        json_is_true(json_object_get(json_object_get(summary, "weights"), "whole_run"));
    analysis->measured = analysis->whole_run ? overall : final;
    choose_unit(analysis);
    const json_t *output = json_object_get(summary, "output");
    analysis->output = (struct monitor_output){
        reader_weight(&reader, output, "bytes", 0), reader_weight(&reader, output, "seconds", 0),
        json_is_true(json_object_get(output, "through_mpirun"))};
    if (!json_is_object(json_object_get(summary, "placement")))
        reader_fail(&reader, "has no \"placement\" object, so it is not a summary");
    check_moves(&reader, summary);
    return reader_finish(&reader) ? WEIR_FAILED
                                  : monitor_cluster_create(&analysis->cluster, (int)ranks, error);
}

static int list_placed_tasks(struct monitor_analysis *analysis, weir_error *error)
{
    json_t *placement = json_object_get(analysis->summary, "placement"), *node;
    mapper_graph *graph = &analysis->graph;
    graph->pool = mapper_pool_new();
    if (!MAPPER_ARRAY(graph->pool, graph->tasks, json_object_size(placement)))
        return base_no_memory(error);
    const char *name;
    json_object_foreach(placement, name, node)
    {
        graph->tasks[graph->task_count++] = (mapper_task){.name = name, .pin = MAPPER_ANYWHERE};
    }
    return WEIR_OK;
}

/* Reads a graph, or takes the summary's tasks without one, and finds where its tasks ended. */
static int read_tasks(struct monitor_analysis *analysis, const struct monitor_document *summary,
                      const struct monitor_document *weights, weir_error *error)
{
    mapper_graph *graph = &analysis->graph;
    mapper_platform nodes;
    if (mapper_platform_create(&nodes, analysis->cluster.rank_count, false, error))
        return WEIR_FAILED;
    int status = weights->value ? mapper_graph_from_json(&weights->source, weights->value, &nodes,
                                                         graph, error)
                                : list_placed_tasks(analysis, error);
    if (status == WEIR_OK && !(MAPPER_ARRAY(graph->pool, analysis->placement, graph->task_count) &&
                               MAPPER_ARRAY(graph->pool, analysis->facts, graph->task_count)))
        status = base_no_memory(error);
    if (status == WEIR_OK)
        status = mapper_placement_from_json(&summary->source, summary->value, graph, &nodes,
                                            analysis->placement, error);
    for (int i = 0; status == WEIR_OK && i < graph->task_count; i++)
        if (analysis->placement[i] == MAPPER_ANYWHERE)
            status = base_fail(error, "%s: task \"%.200s\" is not in the placement of %s",
                               weights->source.name, graph->tasks[i].name, summary->source.name);
    mapper_platform_free(&nodes);
    return status;
}

static enum monitor_kind kind_named(mapper_reader *reader, const char *name)
{
    for (int kind = 0; name && kind < MONITOR_KINDS; kind++)
        if (strcmp(name, monitor_kind_names[kind]) == 0)
            return kind;
    if (name)
        reader_fail(reader, "\"%.40s\" is not a kind of task", name);
    return MONITOR_BOX;
}

/* A plain profile does not say which tasks are sources and sinks, but its streams show it. */
static bool find_edges(struct monitor_analysis *analysis)
{
    const mapper_graph *graph = &analysis->graph;
    struct {
        bool reads, writes;
    } * ends;
    if (!MAPPER_ARRAY(graph->pool, ends, graph->task_count))
        return false;
    for (int i = 0; i < graph->stream_count; i++)
        ends[graph->streams[i].to].reads = ends[graph->streams[i].from].writes = true;
    for (int i = 0; i < graph->task_count; i++)
        if (analysis->facts[i].kind == MONITOR_BOX && ends[i].reads != ends[i].writes)
            analysis->facts[i].kind = ends[i].reads ? MONITOR_SINK : MONITOR_SOURCE;
    return true;
}

static char *box_of(mapper_pool *pool, const char *task)
{
    char *box = mapper_pool_print(pool, "%s", task), *end = box;
    while (box && (*end++ = *task)) {
        size_t digits = *task++ == '[' ? strspn(task, "0123456789") : 0;
        if (digits && task[digits] == ']') {
            *end++ = '*';
            task += digits;
        }
    }
    return box;
}

static int find_boxes(struct monitor_analysis *analysis, weir_error *error)
{
    json_t *firsts = json_object();
    bool enough = firsts;
    for (int i = 0; enough && i < analysis->graph.task_count; i++) {
        const char *box = analysis->facts[i].box =
            box_of(analysis->graph.pool, analysis->graph.tasks[i].name);
        const json_t *known = box ? json_object_get(firsts, box) : NULL;
        enough = known || (box && json_object_set_new_nocheck(firsts, box, json_integer(i)) == 0);
        struct monitor_facts *first = &analysis->facts[known ? json_integer_value(known) : i];
        analysis->facts[i].box = first->box;
        first->box_seconds += analysis->graph.tasks[i].seconds;
    }
    json_decref(firsts);
    return enough ? WEIR_OK : base_no_memory(error);
}

static int read_facts(struct monitor_analysis *analysis, const struct monitor_document *weights,
                      weir_error *error)
{
    mapper_reader reader = reader_start(&weights->source, analysis->summary, NULL, error);
    for (int i = 0; i < analysis->graph.task_count; i++) {
        const json_t *task = json_array_get(json_object_get(weights->value, "tasks"), i);
        reader.place = (struct mapper_place){.kind = "task", .name = analysis->graph.tasks[i].name};
        analysis->facts[i] = (struct monitor_facts){
            kind_named(&reader, json_string_value(json_object_get(task, "kind"))),
            .records = reader_weight(&reader, task, "records", -1), .work = -1,
            .waited = reader_weight(&reader, task, "waited", 0)};
        if (json_is_true(json_object_get(task, "stays")))
            analysis->graph.tasks[i].pin = analysis->placement[i];
    }
    reader_check_memory(&reader, find_edges(analysis));
    return reader_finish(&reader);
}

/* The profile has what each task did in the whole run. Its order may differ. */
static int read_totals(struct monitor_analysis *analysis, const struct monitor_documents *documents,
                       weir_error *error)
{
    struct monitor_analysis whole = {.cluster.rank_count = analysis->cluster.rank_count};
    if (read_tasks(&whole, &documents->summary, &documents->profile, error)) {
        mapper_graph_free(&whole.graph);
        return WEIR_FAILED;
    }
    mapper_reader reader = reader_start(&documents->profile.source, analysis->summary, NULL, error);
    json_t *index = json_object();
    reader_check_memory(&reader, index);
    for (int i = 0; i < analysis->graph.task_count; i++)
        reader_enter(&reader, index, analysis->graph.tasks[i].name, i);
    for (int i = 0; i < whole.graph.task_count; i++) {
        const mapper_task *task = &whole.graph.tasks[i];
        analysis->facts[reader_look_up(&reader, index, "task", task->name)].work =
            task->seconds * fmax(analysis->inputs, 1);
    }
    json_decref(index);
    mapper_graph_free(&whole.graph);
    return reader_finish(&reader);
}

static int predict(struct monitor_analysis *analysis, weir_error *error)
{
    monitor_model_free(&analysis->model);
    if (monitor_model_create(&analysis->model, &analysis->cluster, &analysis->graph, error))
        return WEIR_FAILED;
    return monitor_predict(&analysis->model, analysis->placement, &analysis->forecast, error);
}

/* The shares of their cores that the ranks had are estimates, which err low. A run that was faster
 * than they allow must have had more. */
static int reconcile(struct monitor_analysis *analysis, weir_error *error)
{
    if (analysis->measured <= analysis->forecast.throughput || analysis->forecast.throughput == 0)
        return WEIR_OK;
    double factor = analysis->measured / analysis->forecast.throughput;
    for (int i = 0; i < analysis->cluster.rank_count; i++)
        monitor_set_share(analysis, i, fmin(analysis->shares[i] * factor, 1));
    return predict(analysis, error);
}

int monitor_analysis_read(struct monitor_analysis *analysis,
                          const struct monitor_documents *documents, weir_error *error)
{
    *analysis = (struct monitor_analysis){0};
    if (read_figures(analysis, &documents->summary, error))
        return WEIR_FAILED;
    struct monitor_document weights = {{.name = documents->summary.source.name},
                                       json_object_get(analysis->summary, "weights")};
    weights = weights.value ? weights : documents->profile.value ? documents->profile : weights;
    analysis->weighed = weights.value;
    if (read_tasks(analysis, &documents->summary, &weights, error) ||
        read_facts(analysis, &weights, error) || find_boxes(analysis, error) ||
        (documents->profile.value && read_totals(analysis, documents, error)) ||
        monitor_analysis_platform(analysis, documents, error) || predict(analysis, error) ||
        reconcile(analysis, error))
        return WEIR_FAILED;
    return mapper_evaluate(&analysis->model.graph, &analysis->model.platform, false,
                           analysis->placement, &analysis->loads, error);
}

void monitor_analysis_free(struct monitor_analysis *analysis)
{
    mapper_evaluation_free(&analysis->loads);
    monitor_model_free(&analysis->model);
    monitor_cluster_free(&analysis->cluster);
    mapper_graph_free(&analysis->graph);
}
