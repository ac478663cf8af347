#include "mapper/throughput/problem.h"

#include "mapper/hops.h"

#include <math.h>

/* The task pace of a node without working cores, which suits only tasks that take no time. */
static const double NEVER = 1e100;

static bool set_timings(mapper_level *level, mapper_pool *pool, const mapper_graph *graph)
{
    int nodes = level->nodes;
    if (graph->timing_count && !MAPPER_ARRAY(pool, level->row, level->count))
        return false;
    for (int i = 0; i < graph->timing_count; i++) {
        const mapper_timing *timing = &graph->timings[i];
        double *row = level->row[timing->task];
        if (!row) {
            if (!(level->row[timing->task] = MAPPER_ARRAY(pool, row, 2 * nodes)))
                return false;
            for (int node = 0; node < nodes; node++)
                row[node] = row[nodes + node] =
                    graph->tasks[timing->task].seconds * level->slowness[node];
        }
        row[timing->node] = row[nodes + timing->node] = timing->seconds;
    }
    return true;
}

/* A task with timings weighs what it takes on the node that suits it best, at speed 1. */
static void set_weights(throughput_problem *problem, const mapper_graph *graph)
{
    mapper_level *level = &problem->tasks;
    level->longest = level->weight;
    for (int v = 0; v < level->count; v++) {
        double least = INFINITY;
        for (int node = 0; level->row && level->row[v] && node < problem->nodes; node++)
            if (problem->power[node] > 0)
                least = mapper_min(least, level->row[v][node] / level->slowness[node]);
        level->weight[v] = isinf(least) ? graph->tasks[v].seconds : least;
    }
}

static void set_nodes(throughput_problem *problem, const mapper_platform *platform,
                      bool paper_model)
{
    for (int i = 0; i < problem->nodes; i++) {
        const mapper_node *node = &platform->nodes[i];
        double cores = mapper_working_cores(node);
        problem->total_power += problem->power[i] = cores * node->speed;
        problem->task_pace[i] = NEVER;
        if (cores > 0) {
            problem->pace[i] = 1 / cores;
            problem->task_pace[i] = paper_model ? 1 / cores : mapper_max(1, 1 / cores);
            problem->send[i] = paper_model ? 0 : node->send_seconds_per_byte;
            problem->receive[i] = paper_model ? 0 : node->receive_seconds_per_byte;
        }
        if (!paper_model && node->nic > 0) {
            problem->pace[throughput_nic(problem->nodes, i)] = 1 / node->nic;
            problem->has_nic = true;
        }
    }
}

/* No placement that has any throughput has a longer period than this. */
static double longest_period(const throughput_problem *problem)
{
    const mapper_level *level = &problem->tasks;
    double longest = 1e-30, total = mapper_level_total_weight(level);
    for (int node = 0; node < problem->nodes; node++) {
        double seconds = total * level->slowness[node] +
                         problem->total_bytes * (problem->send[node] + problem->receive[node]);
        for (int v = 0; level->row && v < level->count; v++)
            seconds += level->row[v] ? level->row[v][node] : 0;
        longest = mapper_max(longest, seconds * mapper_max(1, problem->pace[node]));
    }
    for (int resource = problem->nodes; resource < problem->resources; resource++)
        longest = mapper_max(longest, problem->total_bytes * problem->pace[resource]);
    return longest;
}

static bool set_links(throughput_problem *problem, mapper_pool *pool,
                      const mapper_platform *platform)
{
    int nodes = problem->nodes, *hops = mapper_count_hops(platform, pool);
    for (int a = 0; a < nodes; a++)
        for (int b = 0; b < nodes; b++)
            if (b != a && mapper_bandwidth(platform, a, b) > 0)
                problem->pace[throughput_link(problem, a, b)] =
                    1 / mapper_bandwidth(platform, a, b);
    double lightest = mapper_max(problem->total_bytes, 1e-30);
    for (int arc = 0; arc < mapper_arc_count(&problem->tasks); arc++)
        lightest = mapper_min(lightest, problem->tasks.bytes[arc]);
    double missing = 2 * longest_period(problem) / lightest;
    for (int a = 0; hops && a < nodes; a++)
        for (int b = 0; b < nodes; b++)
            if (b != a && mapper_bandwidth(platform, a, b) <= 0)
                problem->pace[throughput_link(problem, a, b)] = missing * hops[a * nodes + b];
    return hops;
}

bool throughput_problem_init(throughput_problem *problem, mapper_pool *pool,
                             const mapper_graph *graph, const mapper_platform *platform,
                             bool paper_model)
{
    int nodes = platform->node_count;
    double *slowness;
    bool duplex = platform->duplex && !paper_model;
    int links = nodes * (nodes - 1) / (duplex ? 1 : 2);
    *problem =
        (throughput_problem){.nodes = nodes, .resources = 2 * nodes + links, .duplex = duplex};
    MAPPER_ARRAY(pool, problem->pace, problem->resources);
    MAPPER_ARRAY(pool, problem->task_pace, nodes);
    MAPPER_ARRAY(pool, problem->power, nodes);
    MAPPER_ARRAY(pool, problem->send, nodes);
    MAPPER_ARRAY(pool, problem->receive, nodes);
    MAPPER_ARRAY(pool, slowness, nodes);
    if (mapper_pool_failed(pool))
        return false;
    set_nodes(problem, platform, paper_model);
    for (int node = 0; node < nodes; node++) {
        slowness[node] = 1 / platform->nodes[node].speed;
        problem->bytes_take_time |= problem->send[node] > 0 || problem->receive[node] > 0;
    }
    if (!mapper_level_from_graph(&problem->tasks, pool, graph, duplex || problem->bytes_take_time))
        return false;
    problem->tasks.nodes = nodes;
    problem->tasks.slowness = slowness;
    problem->total_bytes = mapper_level_total_bytes(&problem->tasks);
    if (!set_timings(&problem->tasks, pool, graph))
        return false;
    set_weights(problem, graph);
    return set_links(problem, pool, platform) && throughput_find_bound(problem);
}

void throughput_link_ends(const throughput_problem *problem, int link, int *from, int *to)
{
    int pair = (link - 2 * problem->nodes) >> problem->duplex;
    int high = (int)((1 + sqrt(1 + 8.0 * pair)) / 2), low = pair - high * (high - 1) / 2;
    bool downward = problem->duplex && link % 2;
    *from = downward ? high : low;
    *to = downward ? low : high;
}
