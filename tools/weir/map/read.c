/* Reading the graph. The library parses JSON and METIS; gzip, Matrix Market and DIMACS are left to
 * the readers of weir-graph. */
#include "apps/graph/input/input.h"
#include "apps/graph/input/metis.h"
#include "apps/graph/input/unzip.h"
#include "base/error.h"
#include "base/input.h"
#include "base/json.h"
#include "base/text.h"
#include "mapper/files.h"
#include "mapper/pool.h"
#include "tools/weir/command.h"
#include "tools/weir/map/job.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static ptrdiff_t read_unzipped(void *context, weir_text_source *source, void *source_context,
                               void *bytes, size_t size)
{
    unzip *zipped = context;
    zipped->read = source;
    zipped->context = source_context;
    return unzip_read(zipped, bytes, size);
}

static int read_text(const char *path, char **text, size_t *length, weir_error *error)
{
    unzip zipped = {0};
    int status = base_text_read_through(path, read_unzipped, &zipped, BASE_JSON_LIMIT,
                                        WEIR_TEXT_LENIENT, text, length, error);
    unzip_close(&zipped);
    return zipped.fault ? base_fail(error, "%s: %s", base_input_name(path), zipped.fault) : status;
}

static int by_ends(const void *left, const void *right)
{
    const mapper_stream *a = left, *b = right;
    return a->from != b->from ? a->from - b->from : a->to - b->to;
}

/* As partitioners take a matrix: one edge of weight 1 wherever (i, j) or (j, i) is an entry. */
static int build_graph(const dialect *spelling, const parsed *found, mapper_graph *graph,
                       weir_error *error)
{
    *graph = (mapper_graph){.task_count = (int)spelling->vertices, .pool = mapper_pool_new()};
    MAPPER_ARRAY(graph->pool, graph->tasks, graph->task_count);
    MAPPER_ARRAY(graph->pool, graph->streams, found->edges);
    for (int v = 0; v < graph->task_count && !mapper_pool_failed(graph->pool); v++)
        graph->tasks[v] = (mapper_task){.name = mapper_pool_print(graph->pool, "%d", v + 1),
                                        .seconds = 1,
                                        .demand = 1,
                                        .pin = MAPPER_ANYWHERE};
    if (mapper_pool_failed(graph->pool))
        return base_no_memory(error);
    mapper_stream *streams = graph->streams;
    for (size_t i = 0; i < found->edges; i++) {
        int a = (int)found->ends[2 * i] - 1, b = (int)found->ends[2 * i + 1] - 1;
        streams[i] = (mapper_stream){a < b ? a : b, a < b ? b : a, 1};
    }
    qsort(streams, found->edges, sizeof *streams, by_ends);
    int kept = 0;
    for (size_t i = 0; i < found->edges; i++)
        if (streams[i].from != streams[i].to && (!kept || by_ends(&streams[kept - 1], &streams[i])))
            streams[kept++] = streams[i];
    graph->stream_count = kept;
    return WEIR_OK;
}

static int parse_declared(const lesson *learnt, mapper_graph *graph, weir_error *error)
{
    const dialect *spelling = &learnt->spelling;
    if (spelling->vertices > MAPPER_MOST_TASKS)
        return line_fault(error, spelling->counts_line, "more than the limit of %d tasks",
                          MAPPER_MOST_TASKS);
    size_t lines = 0;
    for (numbered_line rest = learnt->body, line; next_line(&rest, &line);)
        lines++;
    parsed found = {.ends = allocate(2 * lines, sizeof *found.ends)};
    if (!found.ends)
        return base_no_memory(error);
    bool failed = parse_block(spelling, learnt->body.text, learnt->body.number, &found, error) ||
                  dialect_check_entries(spelling, found.edges, error) ||
                  build_graph(spelling, &found, graph, error);
    free(found.ends);
    return failed ? WEIR_FAILED : WEIR_OK;
}

/* Whether the lines after the first, which may be a header, start with several of one width. */
static bool looks_like_edge_list(numbered_line rest)
{
    int seen = 0, width = 0;
    row cells;
    for (numbered_line line; seen < HEAD_LINES && next_line(&rest, &line);) {
        row_split(line_content(line.text), &cells);
        if (cells.count == 0 || seen++ == 0)
            continue;
        if (cells.count < 2 || (width && cells.count != width))
            return false;
        width = cells.count;
    }
    return seen > 3;
}

int map_read_graph(map_job *job, weir_error *error)
{
    const char *path = job->request.graph, *name = base_input_name(path);
    char *text;
    size_t length;
    if (read_text(path, &text, &length, error))
        return WEIR_FAILED;
    char *padded = realloc(text, length + 1 + PARSE_SLACK);
    if (!padded) {
        free(text);
        return base_no_memory(error);
    }
    text = padded;
    memset(text + length, 0, 1 + PARSE_SLACK);
    text[length] = '\n';
    lesson learnt;
    lesson_start(&learnt, &(input_options){0}, (span){text, text + length + 1}, error);
    bool json = is_one_of(text[strspn(text, " \t\n")], "{[");
    int status = json ? WEIR_END : learn_declared(&learnt);
    if (status == WEIR_END) {
        bool listed = !json && !has_metis_name(path) && looks_like_edge_list(learnt.body);
        text[length] = '\0';
        status = mapper_graph_parse(&(mapper_source){path, command_warn, NULL}, text,
                                    &job->platform, &job->graph, error);
        if (status && listed)
            base_fail(error,
                      "%s; if this is an edge list, convert it to METIS, Matrix Market or DIMACS",
                      error->message);
        return status;
    }
    if (status == WEIR_OK)
        status = parse_declared(&learnt, &job->graph, error);
    free(text);
    if (status)
        return name_fault(name, error);
    if (learnt.spelling.weight != NO_COLUMN && !job->request.quiet) {
        weir_error warning;
        base_fail(&warning, "%s: ignored the values of the entries; every edge weighs 1", name);
        command_warn(warning.message, NULL);
    }
    return WEIR_OK;
}
