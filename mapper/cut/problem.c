#include "mapper/cut/problem.h"

#include "mapper/edges.h"
#include "mapper/hops.h"

#include <math.h>

void cut_round_weights(cut_problem *problem)
{
    mapper_level *tasks = &problem->tasks;
    double grain = ldexp(1, ilogb(mapper_level_total_weight(tasks) + 1e-100) - 51);
    for (int v = 0; v < tasks->count; v++)
        tasks->weight[v] = floor(tasks->weight[v] / grain) * grain;
    problem->total_weight = mapper_level_total_weight(&problem->tasks);
}

static bool set_capacities(cut_problem *problem, mapper_pool *pool, const mapper_platform *platform)
{
    mapper_ranked *ranks;
    MAPPER_ARRAY(pool, ranks, problem->nodes);
    MAPPER_ARRAY(pool, problem->capacity, problem->nodes);
    if (!MAPPER_ARRAY(pool, problem->by_capacity, problem->nodes))
        return false;
    for (int node = 0; node < problem->nodes; node++) {
        double capacity = mapper_min(platform->nodes[node].capacity, problem->total_weight);
        problem->total_capacity += problem->capacity[node] = capacity * (1 + 1e-13);
        ranks[node] = (mapper_ranked){capacity, node, 0};
    }
    mapper_rank(ranks, problem->nodes);
    for (int i = 0; i < problem->nodes; i++)
        problem->by_capacity[i] = ranks[i].vertex;
    return true;
}

static bool is_missing(const mapper_platform *platform, int a, int b)
{
    return platform->bandwidth && mapper_bandwidth(platform, a, b) <= 0;
}

static bool set_costs(cut_problem *problem, mapper_pool *pool, const mapper_platform *platform)
{
    int nodes = problem->nodes;
    bool uniform = true;
    double dearest = 1e-30;
    for (int a = 0; (platform->cost || platform->bandwidth) && a < nodes; a++) {
        for (int b = 0; b < a; b++) {
            double cost = mapper_link_cost(platform, a, b);
            uniform &= cost == mapper_link_cost(platform, 1, 0) && !is_missing(platform, a, b);
            dearest = mapper_max(dearest, cost);
        }
    }
    if (uniform)
        return true;
    int *hops = mapper_count_hops(platform, pool);
    if (!MAPPER_ARRAY(pool, problem->cost, (size_t)nodes * nodes))
        return false;
    double total = mapper_max(mapper_level_total_bytes(&problem->tasks), 1e-100), lightest = total;
    for (int arc = 0; arc < mapper_arc_count(&problem->tasks); arc++)
        lightest = mapper_min(lightest, problem->tasks.bytes[arc]);
    for (int a = 0; a < nodes; a++)
        for (int b = 0; b < a; b++)
            problem->cost[a * nodes + b] = problem->cost[b * nodes + a] =
                is_missing(platform, a, b) ? 2 * dearest * total / lightest * hops[a * nodes + b]
                                           : mapper_link_cost(platform, a, b);
    return true;
}

bool cut_problem_init(cut_problem *problem, mapper_pool *pool, const mapper_graph *graph,
                      const mapper_platform *platform)
{
    *problem = (cut_problem){.nodes = platform->node_count};
    if (!mapper_level_from_graph(&problem->tasks, pool, graph, false))
        return false;
    for (int v = 0; v < graph->task_count; v++)
        problem->tasks.weight[v] = graph->tasks[v].demand;
    cut_round_weights(problem);
    return set_capacities(problem, pool, platform) && set_costs(problem, pool, platform);
}
