/* A mapping as JSON, as a METIS partition file or as a coloured DOT graph. */
#include "base/error.h"
#include "base/json.h"
#include "base/number.h"
#include "base/output.h"
#include "mapper/files/reader.h"
#include "tools/weir/map/job.h"

#include <math.h>
#include <stdlib.h>

static int write_json(const map_job *job, weir_error *error)
{
    bool cut = map_is_cut(job);
    json_t *value = mapper_mapping_to_json(&job->graph, &job->platform, job->placement,
                                           cut ? NULL : &job->evaluation);
    if (cut)
        mapper_json_set(&value, "cut", mapper_json_number(job->cut.cost));
    if (cut && job->request.parts)
        mapper_json_set(&value, "imbalance", mapper_json_number(job->imbalance));
    if (cut && job->request.exact)
        mapper_json_set(&value, "bound",
                        mapper_json_number(job->optimal ? job->cut.cost : job->limit));
    mapper_json_set(&value, "traffic",
                    mapper_json_number(cut ? job->cut.traffic : job->evaluation.traffic));
    if (job->request.from)
        mapper_json_set(&value, "moved", json_integer(job->moved));
    if (job->request.exact) {
        mapper_json_set(&value, "optimal", json_boolean(job->optimal));
        mapper_json_set(&value, "gap", mapper_json_number(map_gap(job)));
    }
    int status = base_json_write(job->request.output, value, error);
    json_decref(value);
    return status;
}

/* Graphviz gives a meaning to backslashes and to HTML entities, even in a plain label. */
static void write_label(base_output *output, const char *text)
{
    base_output_print(output, "label=\"");
    for (; *text; text++) {
        if (*text == '"' || *text == '\\')
            base_output_print(output, "\\%c", *text);
        else if (*text == '&')
            base_output_print(output, "&amp;");
        else if ((unsigned char)*text < ' ')
            base_output_print(output, *text == '\n' ? "\\n" : " ");
        else
            base_output_write(output, text, 1);
    }
    base_output_print(output, "\"");
}

/* Steps of the golden ratio keep the hues of any number of nodes apart. */
static void write_node(base_output *output, const map_job *job, int node)
{
    base_output_print(output, "  subgraph cluster_%d {\n    ", node);
    write_label(output, job->platform.nodes[node].name);
    base_output_print(output, ";\n    node [fillcolor=\"%s 0.35 1\"];\n",
                      base_format_fixed(fmod(0.58 + 0.618034 * node, 1), 3).text);
}

static int by_node(const void *left, const void *right, void *placement)
{
    int a = *(const int *)left, b = *(const int *)right, *node = placement;
    return node[a] != node[b] ? node[a] - node[b] : a - b;
}

static bool write_dot(base_output *output, const map_job *job)
{
    const mapper_graph *graph = &job->graph;
    const int *placement = job->placement;
    int count = graph->task_count, *order = malloc((count + 1) * sizeof *order);
    if (!order)
        return false;
    for (int task = 0; task < count; task++)
        order[task] = task;
    qsort_r(order, (size_t)count, sizeof *order, by_node, job->placement);
    base_output_print(output, "digraph mapping {\n  node [shape=box, style=\"rounded,filled\"];\n"
                              "  edge [color=gray50];\n");
    for (int i = 0; i < count; i++) {
        int task = order[i];
        if (i == 0 || placement[order[i - 1]] != placement[task])
            write_node(output, job, placement[task]);
        base_output_print(output, "    t%d [", task);
        write_label(output, graph->tasks[task].name);
        bool last = i + 1 == count || placement[order[i + 1]] != placement[task];
        base_output_print(output, "];\n%s", last ? "  }\n" : "");
    }
    for (int i = 0; i < graph->stream_count; i++) {
        const mapper_stream *stream = &graph->streams[i];
        base_output_print(output, "  t%d -> t%d", stream->from, stream->to);
        if (placement[stream->from] != placement[stream->to])
            base_output_print(output, " [color=firebrick, label=\"%s\"]",
                              base_format_size(stream->bytes).text);
        base_output_print(output, ";\n");
    }
    base_output_print(output, "}\n");
    free(order);
    return true;
}

int map_write(const map_job *job, weir_error *error)
{
    if (job->request.format == MAP_JSON)
        return write_json(job, error);
    base_output *output;
    if (base_output_open(job->request.output, &output, error))
        return WEIR_FAILED;
    if (job->request.format == MAP_METIS) {
        for (int task = 0; task < job->graph.task_count; task++)
            base_output_print(output, "%d\n", job->placement[task]);
    } else if (!write_dot(output, job)) {
        base_output_abandon(output);
        return base_no_memory(error);
    }
    return base_output_commit(output, error);
}
