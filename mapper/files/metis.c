#include "mapper/files/metis.h"

#include "base/error.h"
#include "base/input.h"
#include "base/number.h"
#include "mapper/files/reader.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <weir/mapper.h>

/* Like a mapper_reader, a scanner keeps its first failure and then gives zeros. */
typedef struct scanner {
    const char *name, *at;
    size_t line;
    int vertex; /* being read, from 1; else 0 */
    weir_error *error;
    int status;
} scanner;

typedef struct header {
    int vertices;
    double edges;
    int vertex_weights; /* how many for each */
    bool sizes, edge_weights;
} header;

static void WEIR_PRINTF(2, 3) refuse(scanner *in, const char *format, ...)
{
    if (in->status)
        return;
    weir_error cause;
    va_list arguments;
    va_start(arguments, format);
    base_vfail(&cause, format, arguments);
    va_end(arguments);
    if (in->vertex)
        base_fail(&cause, "vertex %d: %s", in->vertex, cause.message);
    in->status = base_fail(in->error, "%s: line %zu: %s", in->name, in->line, cause.message);
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static bool ends_line(char c)
{
    return !c || c == '\n' || c == '%' || c == '#';
}

static bool has_word(scanner *in)
{
    while (is_blank(*in->at))
        in->at++;
    return !in->status && !ends_line(*in->at);
}

static void leave_line(scanner *in)
{
    in->at = strchrnul(in->at, '\n');
    in->at += *in->at == '\n';
    in->line++;
}

/* Passes lines that hold only a comment, and empty ones too unless they mean something. */
static void skip_lines(scanner *in, bool keep_empty)
{
    while (!has_word(in) && !in->status && *in->at && !(keep_empty && *in->at == '\n'))
        leave_line(in);
}

static double read_number(scanner *in, const char *what)
{
    if (!has_word(in)) {
        refuse(in, "%s is missing", what);
        return 0;
    }
    const char *start = in->at;
    int64_t whole = 0;
    for (; *in->at >= '0' && *in->at <= '9' && in->at - start < 18; in->at++)
        whole = 10 * whole + (*in->at - '0');
    if (is_blank(*in->at) || ends_line(*in->at))
        return (double)whole;
    in->at += strcspn(in->at, " \t\n%#");
    char word[64];
    double value = 0;
    int length = snprintf(word, sizeof word, "%.*s", (int)(in->at - start), start);
    if (length >= (int)sizeof word || !base_parse_number(word, &value))
        refuse(in, "%s must be a finite number, not \"%s\"", what, word);
    else if (value < 0 || value > MAPPER_MOST_WEIGHT)
        refuse(in, "%s is %s, but must %s", what, word,
               value < 0 ? "not be negative" : "be at most 1e30");
    return in->status ? 0 : value;
}

static int read_integer(scanner *in, const char *what, int least, int most)
{
    double value = read_number(in, what);
    if (value < least || value > most || value != (int)value)
        refuse(in, "%s is %s, but must be a whole number from %d to %d", what,
               base_format_number(value, 0).text, least, most);
    return in->status ? least : (int)value;
}

static header read_header(scanner *in)
{
    header header = {0};
    if (strncasecmp(in->at, "%%MatrixMarket", strlen("%%MatrixMarket")) == 0)
        refuse(in, "this is Matrix Market, and not a METIS graph");
    skip_lines(in, false);
    if (*in->at != '-' && (*in->at < '0' || *in->at > '9'))
        refuse(in, "expected a graph in JSON, or a METIS header: VERTICES EDGES [FORMAT]");
    header.vertices = read_integer(in, "the number of vertices", 0, MAPPER_MOST_TASKS);
    header.edges = read_integer(in, "the number of edges", 0, MAPPER_MOST_STREAMS);
    int format = has_word(in) ? read_integer(in, "the format", 0, 111) : 0;
    if (format % 10 > 1 || format / 10 % 10 > 1)
        refuse(in, "the format is %d, but its digits must be 0 or 1", format);
    header.sizes = format >= 100;
    header.vertex_weights = format / 10 % 10;
    header.edge_weights = format % 10;
    int weights =
        has_word(in) ? read_integer(in, "the number of weights", 0, MAPPER_MOST_CONSTRAINTS) : 0;
    if (weights > 1 && !header.vertex_weights)
        refuse(in, "vertices have %d weights, but the middle digit of the format is 0", weights);
    if (weights > 1)
        header.vertex_weights = weights;
    if (has_word(in))
        refuse(in, "the header has more than four numbers");
    if ((size_t)header.vertices * (weights > 1 ? weights : 1) > strlen(in->at) + 1)
        refuse(in, "the file is too short for %d vertices", header.vertices);
    leave_line(in);
    return header;
}

/* Each listed neighbour becomes a stream for now. */
static void read_vertex(scanner *in, const header *header, mapper_graph *graph)
{
    mapper_task *task = &graph->tasks[in->vertex - 1];
    task->name = mapper_pool_print(graph->pool, "%d", in->vertex);
    task->pin = MAPPER_ANYWHERE;
    task->state_bytes = header->sizes ? read_number(in, "its size") : 0;
    task->seconds = task->demand = header->vertex_weights ? read_number(in, "its weight") : 1;
    for (int i = 0; i < graph->constraint_count; i++)
        graph->constraints[(size_t)(in->vertex - 1) * graph->constraint_count + i] =
            i ? read_number(in, "one of its weights") : task->demand;
    while (has_word(in)) {
        int other = read_integer(in, "a neighbour", 1, header->vertices);
        double bytes = header->edge_weights ? read_number(in, "the weight of an edge") : 1;
        graph->streams[graph->stream_count++] = (mapper_stream){in->vertex - 1, other - 1, bytes};
    }
}

static size_t count_words(const char *text)
{
    size_t count = 0;
    for (char before = ' '; *text; before = *text++)
        count += (is_blank(before) || before == '\n') && !is_blank(*text) && *text != '\n';
    return count;
}

static int count_filled_lines(scanner in)
{
    int count = 0;
    for (skip_lines(&in, false); has_word(&in); skip_lines(&in, false)) {
        count++;
        leave_line(&in);
    }
    return count;
}

/* An empty line is a vertex without neighbours, unless there are enough other lines. Editors drop
 * such lines from the end of a file, so missing ones count as empty. */
static void read_vertices(scanner *in, const header *header, mapper_graph *graph)
{
    bool keep_empty =
        !header->sizes && !header->vertex_weights && count_filled_lines(*in) < header->vertices;
    for (in->vertex = 1; in->vertex <= header->vertices && !in->status; in->vertex++) {
        skip_lines(in, keep_empty);
        read_vertex(in, header, graph);
        leave_line(in);
    }
    in->vertex = 0;
    skip_lines(in, false);
    if (has_word(in))
        refuse(in, "there are more vertices than the %d in the header", header->vertices);
}

typedef struct pairing {
    int *latest, *earlier;     /* lists of the arcs into each vertex, holding one more than each */
    double *listed, *returned; /* bytes to and from each neighbour of one vertex, or -1 for none */
} pairing;

static int check_pair(const scanner *in, int vertex, int other, const pairing *pairs)
{
    double there = pairs->listed[other], back = pairs->returned[other];
    if (back < 0)
        return base_fail(in->error,
                         "%s: vertex %d lists %d as a neighbour, but vertex %d does not list %d",
                         in->name, vertex + 1, other + 1, other + 1, vertex + 1);
    if (fabs(there - back) > 1e-15 * there)
        return base_fail(in->error, "%s: the edge from vertex %d to %d weighs %s, but %s back",
                         in->name, vertex + 1, other + 1, base_format_number(there, 0).text,
                         base_format_number(back, 0).text);
    return WEIR_OK;
}

/* Repeated edges add up, so it is the totals in the two directions that must agree. */
static int check_reverse_edges(const scanner *in, const mapper_graph *graph, const pairing *pairs)
{
    const mapper_stream *arcs = graph->streams;
    for (int i = graph->stream_count - 1; i >= 0; i--) {
        pairs->earlier[i] = pairs->latest[arcs[i].to];
        pairs->latest[arcs[i].to] = i + 1;
    }
    for (int start = 0, end = 0; start < graph->stream_count; start = end) {
        int vertex = arcs[start].from;
        for (; end < graph->stream_count && arcs[end].from == vertex; end++) {
            pairs->listed[arcs[end].to] = 0;
            pairs->returned[arcs[end].to] = -1;
        }
        for (int i = start; i < end; i++)
            pairs->listed[arcs[i].to] += arcs[i].bytes;
        for (int i = pairs->latest[vertex] - 1; i >= 0; i = pairs->earlier[i] - 1) {
            double *sum = &pairs->returned[arcs[i].from];
            *sum = (*sum < 0 ? 0 : *sum) + arcs[i].bytes;
        }
        for (int i = start; i < end; i++)
            if (check_pair(in, vertex, arcs[i].to, pairs))
                return WEIR_FAILED;
    }
    return WEIR_OK;
}

/* Keeps one stream for each edge. */
static int pair_arcs(const scanner *in, const header *header, mapper_graph *graph)
{
    mapper_pool *scratch = mapper_pool_new();
    pairing pairs;
    MAPPER_ARRAY(scratch, pairs.latest, graph->task_count);
    MAPPER_ARRAY(scratch, pairs.earlier, graph->stream_count);
    MAPPER_ARRAY(scratch, pairs.listed, graph->task_count);
    MAPPER_ARRAY(scratch, pairs.returned, graph->task_count);
    int status = mapper_pool_failed(scratch) ? base_no_memory(in->error)
                                             : check_reverse_edges(in, graph, &pairs);
    mapper_pool_free(scratch);
    int kept = 0, loops = 0;
    for (int i = 0; i < graph->stream_count; i++) {
        loops += graph->streams[i].from == graph->streams[i].to;
        if (graph->streams[i].from < graph->streams[i].to)
            graph->streams[kept++] = graph->streams[i];
    }
    graph->stream_count = kept;
    if (!status && header->edges > kept + loops)
        return base_fail(in->error, "%s: the header promises %d edges, but there are only %d",
                         in->name, (int)header->edges, kept + loops);
    return status;
}

int metis_parse_graph(const mapper_source *source, const char *text, mapper_graph *graph,
                      weir_error *error)
{
    scanner in = {.name = base_input_name(source->name), .at = text, .line = 1, .error = error};
    header header = read_header(&in);
    if (in.status)
        return in.status;
    *graph = (mapper_graph){.task_count = header.vertices, .pool = mapper_pool_new()};
    MAPPER_ARRAY(graph->pool, graph->tasks, header.vertices);
    MAPPER_ARRAY(graph->pool, graph->streams, count_words(in.at) / (1 + header.edge_weights) + 1);
    if (header.vertex_weights > 1) {
        graph->constraint_count = header.vertex_weights;
        MAPPER_ARRAY(graph->pool, graph->constraints,
                     (size_t)header.vertices * header.vertex_weights);
    }
    if (!mapper_pool_failed(graph->pool))
        read_vertices(&in, &header, graph);
    if (mapper_pool_failed(graph->pool))
        in.status = base_no_memory(error);
    if (in.status || pair_arcs(&in, &header, graph)) {
        mapper_graph_free(graph);
        return WEIR_FAILED;
    }
    return WEIR_OK;
}

int weir_metis_parse(const char *name, const char *text, size_t *vertex_count,
                     weir_edge_visitor *visit, void *context, weir_error *error)
{
    mapper_graph graph;
    if (metis_parse_graph(&(mapper_source){.name = name}, text, &graph, error))
        return WEIR_FAILED;
    *vertex_count = (size_t)graph.task_count;
    int status = WEIR_OK;
    for (int i = 0; i < graph.stream_count && status == WEIR_OK; i++) {
        const mapper_stream *edge = &graph.streams[i];
        status = visit(context, (uint32_t)edge->from, (uint32_t)edge->to, edge->bytes);
    }
    mapper_graph_free(&graph);
    return status;
}

int metis_parse_partition(const mapper_source *source, const char *text, int task_count,
                          int node_count, int *placement, weir_error *error)
{
    scanner in = {.name = base_input_name(source->name), .at = text, .line = 1, .error = error};
    for (in.vertex = 1; in.vertex <= task_count && !in.status; in.vertex++) {
        skip_lines(&in, false);
        placement[in.vertex - 1] = read_integer(&in, "its part", 0, node_count - 1);
        if (has_word(&in))
            refuse(&in, "a partition file has one number on each line");
        leave_line(&in);
    }
    in.vertex = 0;
    skip_lines(&in, false);
    if (has_word(&in))
        refuse(&in, "there are more lines than the graph's %d tasks", task_count);
    return in.status;
}
