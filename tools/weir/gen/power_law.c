/* The test graphs of Verbelen et al., section 5. Their shape comes from the steady-state model of
 * Eppstein and Wang, which keeps replacing the edges of a random graph by ones that prefer
 * well-connected vertices. */
#include "base/error.h"
#include "base/random.h"
#include "mapper/pool.h"
#include "tools/weir/gen/kind.h"

#include <math.h>

enum { TASKS, DEGREE, DEMAND, BYTES };
enum { REWIRINGS_FOR_AN_EDGE = 30, MOST_DEMAND = 100, MOST_EDGES = 10000000 };

/* Edge e has the ends 2e and 2e + 1. Each vertex has a list of its ends. */
typedef struct maker {
    uint64_t *random;
    int vertices, edges;
    int *vertex, *next; /* for each end */
    int *first, *degree;
} maker;

static int random_below(maker *maker, int limit)
{
    return (int)base_random_below(maker->random, (uint32_t)limit);
}

static bool may_join(const maker *maker, int a, int b)
{
    for (int i = 0, end = maker->first[a]; i < maker->degree[a]; i++, end = maker->next[end])
        if (maker->vertex[end ^ 1] == b)
            return false;
    return a != b;
}

static void attach(maker *maker, int end, int vertex)
{
    maker->vertex[end] = vertex;
    maker->next[end] = maker->first[vertex];
    maker->first[vertex] = end;
    maker->degree[vertex]++;
}

static void detach(maker *maker, int end)
{
    int *link = &maker->first[maker->vertex[end]];
    while (*link != end)
        link = &maker->next[*link];
    *link = maker->next[end];
    maker->degree[maker->vertex[end]]--;
}

static void rewire(maker *maker)
{
    int loser = random_below(maker, maker->vertices), a = random_below(maker, maker->vertices);
    int b = maker->vertex[random_below(maker, 2 * maker->edges)];
    if (maker->degree[loser] == 0 || !may_join(maker, a, b))
        return;
    int end = maker->first[loser];
    for (int skip = random_below(maker, maker->degree[loser]); skip > 0; skip--)
        end = maker->next[end];
    detach(maker, end);
    detach(maker, end ^ 1);
    attach(maker, end, a);
    attach(maker, end ^ 1, b);
}

static double random_weight(maker *maker, double mean)
{
    return fmax(1, round(-mean * log(1 - base_random_unit(maker->random))));
}

static void fill(maker *maker, const gen_request *request, mapper_graph *graph)
{
    for (int edge = 0; edge < maker->edges;) {
        int a = random_below(maker, maker->vertices), b = random_below(maker, maker->vertices);
        if (may_join(maker, a, b)) {
            attach(maker, 2 * edge, a);
            attach(maker, 2 * edge++ + 1, b);
        }
    }
    for (int i = 0; i < REWIRINGS_FOR_AN_EDGE * maker->edges; i++)
        rewire(maker);
    for (int edge = 0; edge < maker->edges; edge++)
        graph->streams[graph->stream_count++] =
            (mapper_stream){maker->vertex[2 * edge], maker->vertex[2 * edge + 1],
                            random_weight(maker, request->values[BYTES])};
    for (mapper_task *task = graph->tasks; task < graph->tasks + graph->task_count; task++) {
        task->demand = fmin(random_weight(maker, request->values[DEMAND]), MOST_DEMAND);
        task->seconds = task->demand / 1e6;
    }
}

static int make(gen_request *request, weir_error *error)
{
    double vertices = request->values[TASKS];
    double edges = fmin(request->values[DEGREE], vertices - 1) * vertices / 2;
    if (edges > MOST_EDGES)
        return base_usage(error, "tasks x degree / 2 may be at most %d", MOST_EDGES);
    maker maker = {.random = &request->random, .vertices = (int)vertices, .edges = (int)edges};
    mapper_graph graph;
    if (gen_create_graph(&graph, maker.vertices, (size_t)maker.edges, error))
        return WEIR_FAILED;
    MAPPER_ARRAY(graph.pool, maker.vertex, 2 * maker.edges);
    MAPPER_ARRAY(graph.pool, maker.next, 2 * maker.edges);
    MAPPER_ARRAY(graph.pool, maker.first, maker.vertices);
    if (!MAPPER_ARRAY(graph.pool, maker.degree, maker.vertices)) {
        mapper_graph_free(&graph);
        return base_no_memory(error);
    }
    fill(&maker, request, &graph);
    return gen_write_graph(request, &graph, error);
}

const gen_kind gen_power_law = {
    "power-law",
    "a graph with a few well-connected tasks, and exponential weights",
    make,
    {[TASKS] = {"tasks", GEN_COUNT, 100, 1, 5e6, "how many"},
     [DEGREE] = {"degree", GEN_NUMBER, 4, 0, 100, "the mean number of a task's streams"},
     [DEMAND] = {"demand", GEN_NUMBER, 10, 1, MOST_DEMAND, "the mean, of demands from 1 to 100"},
     [BYTES] = {"bytes", GEN_SIZE, 200, 1, 0x1p40, "the mean of a stream"}}};
