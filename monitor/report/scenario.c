#include "monitor/report/scenario.h"

#include "base/error.h"
#include "mapper/pool.h"

#include <math.h>
#include <string.h>

enum { MOST_COPIES = 256, MOST_NEW_TASKS = 1 << 16 };
static const double NEARLY = 0.6, SEARCH_SECONDS = 0.25;

struct scenario {
    const struct monitor_analysis *analysis;
    unsigned changes;
    int task;

    struct monitor_cluster cluster;
    mapper_graph graph;
    int *placement;
    struct flow {
        double in, out; /* bytes */
        int last;       /* the task that now writes what this one did */
        int twin;
    } * flows;
};

/* ---- The cluster. With twice the nodes, each new one is like an old one and has its links. */

static void change_rank(struct scenario *scenario, int number)
{
    const struct monitor_analysis *analysis = scenario->analysis;
    const mapper_bottleneck *limit = &analysis->forecast.bottleneck;
    int old = number % analysis->cluster.rank_count;
    struct monitor_rank *rank = &scenario->cluster.ranks[number];
    *rank = analysis->cluster.ranks[old];
    rank->core_group += number - old;
    if (scenario->changes & MONITOR_DOUBLE_CORES) {
        rank->workers *= 2;
        rank->group_cores *= 2;
    }
    if (scenario->changes & MONITOR_WHOLE_CORES) {
        rank->speed /= analysis->shares[old];
        rank->overhead *= analysis->shares[old];
        rank->byte_cost *= analysis->shares[old];
    }
    bool is_limit = limit->kind == MAPPER_NIC_BOTTLENECK && limit->which == number;
    if (scenario->changes &
        (is_limit ? MONITOR_DOUBLE_LINK | MONITOR_DOUBLE_LINKS : MONITOR_DOUBLE_LINKS)) {
        rank->nic *= 2;
        rank->byte_cost /= is_limit ? 2 : 1;
    }
}

static double old_bandwidth(const struct monitor_cluster *cluster, int a, int b)
{
    int ranks = cluster->rank_count;
    if (ranks == 1)
        return MONITOR_ASSUMED_BANDWIDTH;
    a %= ranks;
    b %= ranks;
    return monitor_link(cluster, a, a == b ? (a + 1) % ranks : b)->bandwidth;
}

static int change_cluster(struct scenario *scenario, weir_error *error)
{
    const struct monitor_cluster *old = &scenario->analysis->cluster;
    const mapper_bottleneck *limit = &scenario->analysis->forecast.bottleneck;
    int ranks = old->rank_count * (scenario->changes & MONITOR_DOUBLE_NODES ? 2 : 1);
    if (monitor_cluster_create(&scenario->cluster, ranks, error))
        return WEIR_FAILED;
    for (int b = 0; b < ranks; b++) {
        change_rank(scenario, b);
        for (int a = 0; a < b; a++) {
            bool is_limit =
                limit->kind == MAPPER_LINK_BOTTLENECK && limit->which == a && limit->other == b;
            bool doubled = (scenario->changes & MONITOR_DOUBLE_LINKS) ||
                           (is_limit && (scenario->changes & MONITOR_DOUBLE_LINK));
            monitor_link(&scenario->cluster, a, b)->bandwidth =
                old_bandwidth(old, a, b) * (doubled ? 2 : 1);
        }
    }
    return WEIR_OK;
}

/* ---- The net. */

bool monitor_nearly_as_heavy(const struct monitor_analysis *analysis, int task, int other)
{
    return monitor_task_seconds(analysis, other) >= NEARLY * monitor_task_seconds(analysis, task);
}

static unsigned change_to(const struct scenario *scenario, int task)
{
    const struct monitor_analysis *analysis = scenario->analysis;
    enum monitor_kind kind = analysis->facts[task].kind;
    if (scenario->changes & MONITOR_RELIEVE_ALL) {
        if (!monitor_nearly_as_heavy(analysis, scenario->task, task) || kind == MONITOR_REPLICA ||
            kind == MONITOR_CELL || kind == MONITOR_ORDER)
            return 0;
        return kind == MONITOR_STATELESS ? MONITOR_REPLICATE : MONITOR_SPLIT;
    }
    unsigned change = scenario->changes & (MONITOR_REPLICATE | MONITOR_SPLIT | MONITOR_HALVE);
    return analysis->facts[task].box == analysis->facts[scenario->task].box ? change : 0;
}

/* A farm has two copies for each worker. */
static int count_copies(const struct scenario *scenario, int farms)
{
    double workers = 0;
    for (int i = 0; i < scenario->cluster.rank_count; i++)
        workers += scenario->cluster.ranks[i].workers;
    return (int)fmax(fmin(fmin(2 * workers, MOST_COPIES), MOST_NEW_TASKS / fmax(farms, 1)), 4);
}

static int add_task(struct scenario *scenario, int like, double seconds)
{
    int task = scenario->graph.task_count++;
    scenario->graph.tasks[task] = scenario->graph.tasks[like];
    scenario->graph.tasks[task].seconds = seconds;
    scenario->placement[task] = scenario->placement[like];
    return task;
}

static void add_stream(struct scenario *scenario, int from, int to, double bytes)
{
    scenario->graph.streams[scenario->graph.stream_count++] = (mapper_stream){from, to, bytes};
}

/* What a task would take more for each input, if each of its records cost this much more. */
static double toll(const struct scenario *scenario, int task, double seconds)
{
    const struct monitor_analysis *analysis = scenario->analysis;
    return seconds * fmax(analysis->facts[task].records, 0) / fmax(analysis->inputs, 1);
}

/* The task itself becomes the farm's entry. */
static void replicate(struct scenario *scenario, int task, int copies)
{
    struct flow *flow = &scenario->flows[task];
    double ordering = toll(scenario, task, MONITOR_FARM_END_SECONDS);
    flow->last = add_task(scenario, task, ordering);
    for (int i = 0; i < copies; i++) {
        int copy = add_task(scenario, task, scenario->graph.tasks[task].seconds / copies);
        add_stream(scenario, task, copy, flow->in / copies);
        add_stream(scenario, copy, flow->last, flow->out / copies);
    }
    scenario->graph.tasks[task].seconds = ordering;
}

/* The work that is taken out of a source or a sink is free to go anywhere. */
static void split(struct scenario *scenario, int task)
{
    struct flow *flow = &scenario->flows[task];
    enum monitor_kind kind = scenario->analysis->facts[task].kind;
    double *seconds = &scenario->graph.tasks[task].seconds;
    *seconds = *seconds / 2 + toll(scenario, task, MONITOR_CROSS_CORE_SECONDS);
    flow->last = add_task(scenario, task, *seconds);
    add_stream(scenario, task, flow->last, kind == MONITOR_SOURCE ? flow->out : flow->in);
    if (kind == MONITOR_SOURCE || kind == MONITOR_SINK)
        scenario->graph.tasks[kind == MONITOR_SINK ? task : flow->last].pin = MAPPER_ANYWHERE;
}

static bool is_in_farm(const struct monitor_analysis *analysis, int task)
{
    const struct monitor_facts *facts =
        task < analysis->graph.task_count ? &analysis->facts[task] : NULL;
    return facts && (facts->kind == MONITOR_REPLICA ||
                     (facts->kind == MONITOR_ORDER && strstr(facts->box, "[*]")));
}

/* With twice the workers a farm has twice the lanes: each task in it gets a twin, with half of its
 * work and its streams. */
static void widen_farms(struct scenario *scenario)
{
    mapper_graph *graph = &scenario->graph;
    for (int i = 0; i < scenario->analysis->graph.task_count; i++)
        if (is_in_farm(scenario->analysis, i))
            scenario->flows[i].twin = add_task(scenario, i, graph->tasks[i].seconds /= 2);
    for (int i = graph->stream_count - 1; i >= 0; i--) {
        mapper_stream *stream = &graph->streams[i];
        bool from_farm = is_in_farm(scenario->analysis, stream->from);
        bool to_farm = is_in_farm(scenario->analysis, stream->to);
        if (from_farm || to_farm)
            add_stream(scenario, from_farm ? scenario->flows[stream->from].twin : stream->from,
                       to_farm ? scenario->flows[stream->to].twin : stream->to, stream->bytes /= 2);
    }
}

static bool copy_net(struct scenario *scenario, size_t more)
{
    const struct monitor_analysis *analysis = scenario->analysis;
    const mapper_graph *old = &analysis->graph;
    mapper_graph *graph = &scenario->graph;
    *graph = (mapper_graph){old->task_count, old->stream_count, .pool = mapper_pool_new()};
    MAPPER_ARRAY(graph->pool, graph->tasks, 2 * old->task_count + more);
    MAPPER_ARRAY(graph->pool, graph->streams, 2 * (old->stream_count + 2 * more));
    MAPPER_ARRAY(graph->pool, scenario->placement, 2 * old->task_count + more);
    MAPPER_ARRAY(graph->pool, scenario->flows, old->task_count);
    if (mapper_pool_failed(graph->pool))
        return false;
    for (int i = 0; i < old->task_count; i++) {
        graph->tasks[i] = old->tasks[i];
        scenario->placement[i] = analysis->placement[i];
        scenario->flows[i].last = i;
    }
    for (int i = 0; i < old->stream_count; i++) {
        const mapper_stream *stream = &old->streams[i];
        graph->streams[i] = *stream;
        scenario->flows[stream->from].out += stream->bytes;
        scenario->flows[stream->to].in += stream->bytes;
    }
    return true;
}

/* More cores or nodes mean one more cut through the net, and a record pays on both sides of it. It
 * is taken to be at the task with the fewest records that has a fair share of the work. */
static void charge_for_cut(struct scenario *scenario, double seconds)
{
    const struct monitor_analysis *analysis = scenario->analysis;
    double least = INFINITY, total = 0;
    for (int i = 0; i < analysis->graph.task_count; i++)
        if (monitor_nearly_as_heavy(analysis, scenario->task, i))
            least = fmin(least, toll(scenario, i, 2 * seconds));
    for (int i = 0; i < scenario->graph.task_count; i++)
        total += scenario->graph.tasks[i].seconds;
    for (int i = 0; i < scenario->graph.task_count && total > 0; i++)
        scenario->graph.tasks[i].seconds *= 1 + least / total;
}

static int change_net(struct scenario *scenario, weir_error *error)
{
    const mapper_graph *old = &scenario->analysis->graph;
    int farms = 0, splits = 0;
    for (int i = 0; i < old->task_count; i++) {
        farms += change_to(scenario, i) == MONITOR_REPLICATE;
        splits += change_to(scenario, i) == MONITOR_SPLIT;
    }
    int copies = count_copies(scenario, farms);
    if (!copy_net(scenario, (size_t)farms * (copies + 1) + splits))
        return base_no_memory(error);
    for (int i = 0; i < old->task_count; i++) {
        unsigned change = change_to(scenario, i);
        if (change == MONITOR_REPLICATE)
            replicate(scenario, i, copies);
        else if (change == MONITOR_SPLIT)
            split(scenario, i);
        else if (change == MONITOR_HALVE)
            scenario->graph.tasks[i].seconds /= 2;
    }
    for (int i = 0; i < old->stream_count; i++)
        scenario->graph.streams[i].from = scenario->flows[old->streams[i].from].last;
    if (scenario->changes & (MONITOR_DOUBLE_CORES | MONITOR_DOUBLE_NODES)) {
        widen_farms(scenario);
        charge_for_cut(scenario, scenario->changes & MONITOR_DOUBLE_NODES
                                     ? MONITOR_CROSS_RANK_SECONDS
                                     : MONITOR_CROSS_CORE_SECONDS);
    }
    return WEIR_OK;
}

static int search(const struct monitor_model *model, int *placement, weir_error *error)
{
    const mapper_options options = {
        .from = placement, .step_limit = (int64_t)(SEARCH_SECONDS * MAPPER_STEPS_IN_A_SECOND)};
    return monitor_search(model, &options, placement, error);
}

int monitor_predict_change(const struct monitor_analysis *analysis, unsigned changes, int task,
                           struct monitor_forecast *forecast, weir_error *error)
{
    struct scenario scenario = {analysis, changes, .task = task};
    struct monitor_model model = {0};
    bool failed = change_cluster(&scenario, error) || change_net(&scenario, error) ||
                  monitor_model_create(&model, &scenario.cluster, &scenario.graph, error) ||
                  ((changes & MONITOR_REMAP) && search(&model, scenario.placement, error)) ||
                  monitor_predict(&model, scenario.placement, forecast, error);
    monitor_model_free(&model);
    mapper_graph_free(&scenario.graph);
    monitor_cluster_free(&scenario.cluster);
    return failed ? WEIR_FAILED : WEIR_OK;
}
