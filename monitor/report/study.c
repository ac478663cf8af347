#include "monitor/report/study.h"

#include "base/error.h"
#include "mapper/files/reader.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const monitor_kind_names[MONITOR_KINDS] = {"box",      "source",  "sink", "stateless",
                                                       "stateful", "replica", "cell", "order"};

enum { FEW_INPUTS = 100 }; /* too few to time the last quarter of */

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

static int read_figures(struct monitor_study *study, const struct monitor_document *document,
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
    const json_t *summary = study->summary = document->value;
    mapper_reader reader = reader_start(&document->source, summary, "weir-summary/1", error);
    reader_check_keys(&reader, summary, keys);
    double ranks = reader_weight(&reader, summary, "ranks", NAN);
    if (ranks < 1 || ranks > MAPPER_MOST_NODES || ranks != floor(ranks))
        reader_fail(&reader, "\"ranks\" must be a whole number from 1 to %d", MAPPER_MOST_NODES);
    study->inputs = reader_weight(&reader, summary, "inputs", NAN);
    study->seconds = reader_rate(&reader, summary, "seconds", NAN);
    double overall = reader_rate(&reader, summary, "throughput",
                                 study->seconds > 0 ? study->inputs / study->seconds : 0);
    double final = reader_rate(&reader, summary, "final_throughput", 0);
    reader_rate(&reader, summary, "predicted_throughput", 0);
    study->whole_run =
        final == 0 || study->inputs < FEW_INPUTS ||
        json_is_true(json_object_get(json_object_get(summary, "weights"), "whole_run"));
    study->measured = study->whole_run ? overall : final;
    if (!json_is_object(json_object_get(summary, "placement")))
        reader_fail(&reader, "has no \"placement\" object, so it is not a summary");
    check_moves(&reader, summary);
    return reader_finish(&reader) ? WEIR_FAILED
                                  : monitor_cluster_create(&study->cluster, (int)ranks, error);
}

static int list_placed_tasks(struct monitor_study *study, weir_error *error)
{
    json_t *placement = json_object_get(study->summary, "placement"), *node;
    mapper_graph *graph = &study->graph;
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
static int read_tasks(struct monitor_study *study, const struct monitor_document *summary,
                      const struct monitor_document *weights, weir_error *error)
{
    mapper_graph *graph = &study->graph;
    mapper_platform nodes;
    if (mapper_platform_create(&nodes, study->cluster.rank_count, false, error))
        return WEIR_FAILED;
    int status = weights->value ? mapper_graph_from_json(&weights->source, weights->value, &nodes,
                                                         graph, error)
                                : list_placed_tasks(study, error);
    if (status == WEIR_OK && !(MAPPER_ARRAY(graph->pool, study->placement, graph->task_count) &&
                               MAPPER_ARRAY(graph->pool, study->facts, graph->task_count)))
        status = base_no_memory(error);
    if (status == WEIR_OK)
        status = mapper_placement_from_json(&summary->source, summary->value, graph, &nodes,
                                            study->placement, error);
    for (int i = 0; status == WEIR_OK && i < graph->task_count; i++)
        if (study->placement[i] == MAPPER_ANYWHERE)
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
static bool find_edges(struct monitor_study *study)
{
    const mapper_graph *graph = &study->graph;
    struct {
        bool reads, writes;
    } * ends;
    if (!MAPPER_ARRAY(graph->pool, ends, graph->task_count))
        return false;
    for (int i = 0; i < graph->stream_count; i++)
        ends[graph->streams[i].to].reads = ends[graph->streams[i].from].writes = true;
    for (int i = 0; i < graph->task_count; i++)
        if (study->facts[i].kind == MONITOR_BOX && ends[i].reads != ends[i].writes)
            study->facts[i].kind = ends[i].reads ? MONITOR_SINK : MONITOR_SOURCE;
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

static int find_boxes(struct monitor_study *study, weir_error *error)
{
    json_t *firsts = json_object();
    bool enough = firsts;
    for (int i = 0; enough && i < study->graph.task_count; i++) {
        const char *box = study->facts[i].box =
            box_of(study->graph.pool, study->graph.tasks[i].name);
        const json_t *known = box ? json_object_get(firsts, box) : NULL;
        enough = known || (box && json_object_set_new_nocheck(firsts, box, json_integer(i)) == 0);
        struct monitor_facts *first = &study->facts[known ? json_integer_value(known) : i];
        study->facts[i].box = first->box;
        first->box_seconds += study->graph.tasks[i].seconds;
    }
    json_decref(firsts);
    return enough ? WEIR_OK : base_no_memory(error);
}

static int read_facts(struct monitor_study *study, const struct monitor_document *weights,
                      weir_error *error)
{
    mapper_reader reader = reader_start(&weights->source, study->summary, NULL, error);
    for (int i = 0; i < study->graph.task_count; i++) {
        const json_t *task = json_array_get(json_object_get(weights->value, "tasks"), i);
        reader.place = (struct mapper_place){.kind = "task", .name = study->graph.tasks[i].name};
        study->facts[i] = (struct monitor_facts){
            kind_named(&reader, json_string_value(json_object_get(task, "kind"))),
            .records = reader_weight(&reader, task, "records", -1), .work = -1,
            .waited = reader_weight(&reader, task, "waited", 0)};
        if (json_is_true(json_object_get(task, "stays")))
            study->graph.tasks[i].pin = study->placement[i];
    }
    reader_check_memory(&reader, find_edges(study));
    return reader_finish(&reader);
}

/* The profile has what each task did in the whole run. Its order may differ. */
static int read_totals(struct monitor_study *study, const struct monitor_documents *documents,
                       weir_error *error)
{
    struct monitor_study whole = {.cluster.rank_count = study->cluster.rank_count};
    if (read_tasks(&whole, &documents->summary, &documents->profile, error)) {
        mapper_graph_free(&whole.graph);
        return WEIR_FAILED;
    }
    mapper_reader reader = reader_start(&documents->profile.source, study->summary, NULL, error);
    json_t *index = json_object();
    reader_check_memory(&reader, index);
    for (int i = 0; i < study->graph.task_count; i++)
        reader_enter(&reader, index, study->graph.tasks[i].name, i);
    for (int i = 0; i < whole.graph.task_count; i++) {
        const mapper_task *task = &whole.graph.tasks[i];
        study->facts[reader_look_up(&reader, index, "task", task->name)].work =
            task->seconds * fmax(study->inputs, 1);
    }
    json_decref(index);
    mapper_graph_free(&whole.graph);
    return reader_finish(&reader);
}

static int predict(struct monitor_study *study, weir_error *error)
{
    monitor_model_free(&study->model);
    if (monitor_model_create(&study->model, &study->cluster, &study->graph, error))
        return WEIR_FAILED;
    return monitor_predict(&study->model, study->placement, &study->forecast, error);
}

/* The shares of their cores that the ranks had are estimates, which err low. A run that was faster
 * than they allow must have had more. */
static int reconcile(struct monitor_study *study, weir_error *error)
{
    if (study->measured <= study->forecast.throughput || study->forecast.throughput == 0)
        return WEIR_OK;
    double factor = study->measured / study->forecast.throughput;
    for (int i = 0; i < study->cluster.rank_count; i++)
        monitor_set_share(study, i, fmin(study->shares[i] * factor, 1));
    return predict(study, error);
}

int monitor_study_read(struct monitor_study *study, const struct monitor_documents *documents,
                       weir_error *error)
{
    *study = (struct monitor_study){0};
    if (read_figures(study, &documents->summary, error))
        return WEIR_FAILED;
    struct monitor_document weights = {{.name = documents->summary.source.name},
                                       json_object_get(study->summary, "weights")};
    weights = weights.value ? weights : documents->profile.value ? documents->profile : weights;
    study->weighed = weights.value;
    if (read_tasks(study, &documents->summary, &weights, error) ||
        read_facts(study, &weights, error) || find_boxes(study, error) ||
        (documents->profile.value && read_totals(study, documents, error)) ||
        monitor_study_platform(study, documents, error) || predict(study, error) ||
        reconcile(study, error))
        return WEIR_FAILED;
    return mapper_evaluate(&study->model.graph, &study->model.platform, false, study->placement,
                           &study->loads, error);
}

void monitor_study_free(struct monitor_study *study)
{
    mapper_evaluation_free(&study->loads);
    monitor_model_free(&study->model);
    monitor_cluster_free(&study->cluster);
    mapper_graph_free(&study->graph);
}
