/* weir-graph: the command line. */
#include "apps/common/command.h"
#include "job.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const char ABOUT[] =
    "Computes a value for each vertex of a graph, and prints id<TAB>value by ascending id.\n"
    "GRAPH is an edge list or a Matrix Market file, plain or gzipped, or - for standard input.\n"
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
    if (text && !read_id((span){text, text + strlen(text)}, &work->given.source, &range))
        command_misused(line, "--source: '%s' is not an integer of up to 64 bits", text);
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

int main(int argc, char **argv)
{
    job work = {.given = {.factor = NAN, .tolerance = 1e-6}};
    int format_choice = FORMAT_EDGES, counts = COUNTS_AUTO, method = PARTITION_AUTO;
    int schedule = PRIORITY;
    int64_t shards = 0;
    command line = {
        .name = "weir-graph",
        .usage = "pagerank|katz|components|sssp [OPTION...] GRAPH",
        .about = ABOUT,
        .options = COMMAND_OPTIONS(
            {"--undirected", NULL, "follow every edge both ways", .flag = &work.undirected},
            {"--source", "ID", "where paths or walks start", .text = &work.source},
            {"--tolerance", "X", "the most L1 error (default 1e-6)",
             .number = &work.given.tolerance, .least = 1e-14, .most = INFINITY},
            {"--factor", "X",
             "PageRank's damping (default 0.85), or\nKatz's attenuation (default 0.1)",
             .number = &work.given.factor},
            {"--format", "edges|adjacency",
             "a line is one edge (the default), or a\nvertex and its neighbours",
             .choice = &format_choice},
            {"--counts", "auto|yes|no", "whether an edge list starts with its counts",
             .choice = &counts},
            {"--partition", "hash|multilevel|auto", "how vertices are put in shards (default auto)",
             .choice = &method},
            {"--shards", "N", "default: by the workers and the size of GRAPH", .integer = &shards,
             .least = 1, .most = MOST_SHARDS},
            {"--schedule", "priority|round-robin",
             "update the most urgent vertices (the\ndefault), or all that have a change",
             .choice = &schedule},
            {"--share", "X", "of the pending change, for a sweep by priority",
             .number = &work.given.share, .least = 1e-3, .most = 1},
            {"--stats", NULL, "print counts and times to standard error", .flag = &work.stats}),
        .least_operands = 2,
        .most_operands = 2,
    };
    memory_share_heap();
    command_parse(&line, argc, argv);
    work.kernel = find_kernel(&line, line.operands[0]);
    work.path = line.operands[1];
    work.format = (format)format_choice;
    work.counts = (counts_rule)counts;
    work.partition = (partition)method;
    work.shards = (uint32_t)shards;
    work.quiet = line.stream.quiet;
    check_source(&line, &work);
    check_factor(&line, &work);
    if (schedule == ROUND_ROBIN)
        work.given.share = 1;
    else if (work.given.share == 0)
        work.given.share = work.kernel->share;
    return weir_main_with(graph_net(&work), &line.stream);
}
