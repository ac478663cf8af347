/* weir-graph: the command line. */
#include "apps/common/command.h"
#include "apps/common/resume.h"
#include "job.h"
#include "offload/attach.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const char ABOUT[] =
    "Computes a value for each vertex of a graph, and prints id<TAB>value by ascending id.\n"
    "GRAPH is an edge list, a table, or a Matrix Market, DIMACS or METIS file, plain or gzipped,\n"
    "or - for standard input. Its ids are integers or names.\n"
    "\n"
    "  pagerank    PageRank, which sums to 1\n"
    "  katz        walks that end at the vertex, from --source or from every vertex\n"
    "  components  the smallest id in the vertex's weak component\n"
    "  sssp        the length of the shortest path from --source";

enum schedule { PRIORITY, ROUND_ROBIN };

static const kernel *find_kernel(const command *line, const char *name)
{
    char known[256] = "";
    for (const kernel *const *each = kernels; *each; each++) {
        if (strcmp((*each)->name, name) == 0)
            return *each;
        size_t used = strlen(known);
        snprintf(known + used, sizeof known - used, "%s%s", used ? ", " : "", (*each)->name);
    }
    command_misused(line, "'%s' is not one of %s", name, known);
}

static void check_source(const command *line, job *work)
{
    const char *name = work->kernel->name, *text = work->source;
    unsigned range = 0;
    if (!text && work->kernel->source == SOURCE_REQUIRED)
        command_misused(line, "%s needs --source ID", name);
    if (text && work->kernel->source == SOURCE_UNUSED)
        command_misused(line, "%s takes no --source", name);
    /* Only the file can tell whether it is a name. If it is, this is its id all the same. */
    if (text)
        read_id((span){text, text + strlen(text)}, &work->given.source, &range);
    work->given.has_source = text;
}

static void check_factor(const command *line, job *work)
{
    const kernel *kernel = work->kernel;
    if (isnan(work->given.factor))
        work->given.factor = kernel->factor;
    else if (kernel->factor == 0)
        command_misused(line, "%s takes no --factor", kernel->name);
    else if (work->given.factor <= 0 || (kernel->rules->spread && work->given.factor >= 1))
        command_misused(line, "--factor must be above 0%s",
                        kernel->rules->spread ? " and below 1" : "");
}

static void check_reading(const command *line, const job *work)
{
    const input_options *reading = &work->reading;
    if (work->undirected && reading->directed)
        command_misused(line, "give only one of --directed and --undirected");
    if (reading->format == FORMAT_METIS && reading->ids > IDS_NUMBERS)
        command_misused(line, "the vertices of a METIS graph are numbers, so it takes no --ids");
    if (!reading->columns)
        return;
    if (reading->format > FORMAT_EDGES)
        command_misused(line, "--columns is for edge lists");
    row chosen;
    row_split_at((span){reading->columns, reading->columns + strlen(reading->columns)}, ',',
                 &chosen);
    if (chosen.count < 2 || chosen.count > 3 || !span_length(chosen.cells[0]) ||
        !span_length(chosen.cells[1]))
        command_misused(line, "--columns takes SOURCE,TARGET or SOURCE,TARGET,WEIGHT, not '%s'",
                        reading->columns);
}

int main(int argc, char **argv)
{
    job work = {.given = {.factor = NAN, .tolerance = 1e-6}};
    int format_choice = FORMAT_AUTO, ids = IDS_AUTO, header = ANSWER_AUTO, counts = ANSWER_AUTO;
    int decimal = DECIMAL_UNKNOWN, method = PARTITION_AUTO, schedule = PRIORITY;
    int64_t shards = 0;
    command_list devices = {0};
    command line = {
        .name = "weir-graph",
        .usage = "pagerank|katz|components|sssp [OPTION...] GRAPH",
        .about = ABOUT,
        .options = COMMAND_OPTIONS(
            {"--undirected", NULL, "follow every edge both ways", .flag = &work.undirected},
            {"--directed", NULL, "ignore a list's own word that it is undirected",
             .flag = &work.reading.directed},
            {"--source", "ID", "where paths or walks start", .text = &work.source},
            {"--tolerance", "X", "the most L1 error (default 1e-6)",
             .number = &work.given.tolerance, .least = 1e-14, .most = INFINITY},
            {"--factor", "X",
             "PageRank's damping (default 0.85), or\nKatz's attenuation (default 0.1)",
             .number = &work.given.factor},
            {"--format", "auto|edges|adjacency|metis",
             "a line is one edge, or a vertex and its\nneighbours, or the neighbours alone",
             .choice = &format_choice},
            {"--columns", "SOURCE,TARGET[,WEIGHT]", "by their names, or by numbers from 1",
             .text = &work.reading.columns},
            {"--ids", "auto|numbers|names|bipartite",
             "bipartite: sources and targets are\nnumbered apart, and print as L1 and R1",
             .choice = &ids},
            {"--header", "auto|yes|no", "whether the first line names the columns",
             .choice = &header},
            {"--counts", "auto|yes|no", "whether an edge list starts with its counts",
             .choice = &counts},
            {"--decimal", "auto|point|comma",
             "the mark in weights; the other one groups\nthousands", .choice = &decimal},
            {"--partition", "hash|multilevel|auto", "how vertices are put in shards (default auto)",
             .choice = &method},
            {"--shards", "N", "default: by the workers and the size of GRAPH", .integer = &shards,
             .least = 1, .most = MOST_SHARDS},
            {"--schedule", "priority|round-robin",
             "update the most urgent vertices (the\ndefault), or all that have a change",
             .choice = &schedule},
            {"--share", "X", "of the pending change, for a sweep by priority",
             .number = &work.given.share, .least = 1e-3, .most = 1},
            {"--device", "[RANK=]WHERE",
             "that rank (default 0) runs its shards on an\nFPGA: sim, or a serial port or socket",
             .list = &devices, .may_change = true},
            {"--stats", NULL, "print counts and times to standard error", .flag = &work.stats,
             .may_change = true}),
        .least_operands = 2,
        .most_operands = 2,
    };
    memory_share_heap();
    command_parse(&line, argc, argv);
    work.kernel = find_kernel(&line, line.operands[0]);
    work.path = line.operands[1];
    work.reading.format = (format)format_choice;
    work.reading.ids = (id_kind)ids;
    work.reading.header = (answer)header;
    work.reading.counts = (answer)counts;
    work.reading.decimal = (decimal_mark)decimal;
    work.reading.both_ways = work.undirected || work.kernel->undirected;
    work.reading.wants_weights = work.kernel->rules->cross;
    work.partition = (partition)method;
    work.shards = (uint32_t)shards;
    work.quiet = line.stream.quiet;
    check_source(&line, &work);
    check_factor(&line, &work);
    check_reading(&line, &work);
    if (schedule == ROUND_ROBIN)
        work.given.share = 1;
    else if (work.given.share == 0)
        work.given.share = work.kernel->share;
    work.has_checkpoints = line.stream.checkpoint;
    if (command_on_first_rank())
        resume_add_input(&line, work.path);
    attach_device(&line, &devices, &work);
    int status = command_run(&line, graph_net(&work));
    detach_device(&work);
    names_clear(&work.names);
    return work.misused ? WEIR_USAGE : status;
}
