/* A graph shaped like a stream program: pipelines and split-joins within each other. */
#include "base/random.h"
#include "tools/weir/gen/kind.h"

#include <math.h>

enum { TASKS, WIDTH, SECONDS, BYTES, SKEW };

typedef struct maker {
    gen_request *request;
    mapper_graph graph;
    int used; /* tasks */
} maker;

static int random_from(maker *maker, int least, int most)
{
    return least + (int)base_random_below(&maker->request->random, (uint32_t)(most - least + 1));
}

/* Log-normal with a mean of 1, by the method of Box and Muller. */
static double random_weight(maker *maker)
{
    double skew = maker->request->values[SKEW];
    double radius = sqrt(-2 * log(1 - base_random_unit(&maker->request->random)));
    double normal = radius * cos(2 * M_PI * base_random_unit(&maker->request->random));
    return exp(skew * normal - skew * skew / 2);
}

static void connect(maker *maker, int from, int to)
{
    double bytes = ceil(maker->request->values[BYTES] * random_weight(maker));
    maker->graph.streams[maker->graph.stream_count++] = (mapper_stream){from, to, bytes};
}

static int add_pipeline(maker *maker, int last, int tasks);

/* Branches from `splitter` that hold `tasks` with their joiner, which is returned. */
static int add_split_join(maker *maker, int splitter, int tasks)
{
    int joiner = maker->used + --tasks;
    int branches = random_from(maker, 2, (int)fmin(maker->request->values[WIDTH], tasks));
    for (int branch = 0; branch < branches; branch++)
        connect(maker, add_pipeline(maker, splitter, (tasks + branch) / branches), joiner);
    return maker->used++;
}

/* Adds `tasks` after the task `last`, and returns the new last. */
static int add_pipeline(maker *maker, int last, int tasks)
{
    for (int first = last; tasks > 0;) {
        bool split = last != first && tasks >= 3 && maker->request->values[WIDTH] > 1 &&
                     !random_from(maker, 0, 5);
        int taken = split ? random_from(maker, 3, tasks) : 1;
        if (!split)
            connect(maker, last, maker->used);
        last = split ? add_split_join(maker, last, taken) : maker->used++;
        tasks -= taken;
    }
    return last;
}

static int make(gen_request *request, weir_error *error)
{
    int count = (int)request->values[TASKS];
    maker maker = {.request = request, .used = 1};
    if (gen_create_graph(&maker.graph, count, 2 * (size_t)count, error))
        return WEIR_FAILED;
    add_pipeline(&maker, 0, count - 1);
    double total = 0;
    for (int task = 0; task < count; task++)
        total += maker.graph.tasks[task].seconds = random_weight(&maker);
    for (int task = 0; task < count; task++)
        maker.graph.tasks[task].seconds *= request->values[SECONDS] / total;
    return gen_write_graph(request, &maker.graph, error);
}

const gen_kind gen_stream = {
    "stream",
    "a graph of nested pipelines and split-joins, with log-normal weights",
    make,
    {[TASKS] = {"tasks", GEN_COUNT, 100, 1, 5e6, "how many"},
     [WIDTH] = {"width", GEN_COUNT, 8, 1, 5e6, "the most branches of a split"},
     [SECONDS] = {"seconds", GEN_TIME, 0.01, 0, 1e9, "of all tasks together, for one input"},
     [BYTES] = {"bytes", GEN_SIZE, 32 * 1024, 0, 0x1p40, "the mean of a stream, for one input"},
     [SKEW] = {"skew", GEN_NUMBER, 1, 0, 5, "the standard deviation of a weight's logarithm"}}};
