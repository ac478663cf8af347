/* A period that no placement can beat: the longest that any of four arguments proves. */
#include "mapper/edges.h"
#include "mapper/throughput/problem.h"

#include <math.h>

double throughput_vertex_floor(const throughput_problem *problem, const mapper_level *level,
                               int vertex)
{
    if (level->pin[vertex] != MAPPER_ANYWHERE)
        return throughput_task_period(problem, level, vertex, level->pin[vertex]);
    double least = INFINITY;
    for (int node = 0; node < problem->nodes; node++)
        least = mapper_min(least, throughput_task_period(problem, level, vertex, node));
    return least;
}

/* All work must be done, and each task must run somewhere. */
static double bound_by_work(const throughput_problem *problem)
{
    const mapper_level *level = &problem->tasks;
    double bound =
        problem->total_power > 0 ? mapper_level_total_weight(level) / problem->total_power : 0;
    for (int v = 0; v < level->count; v++)
        bound = mapper_max(bound, throughput_vertex_floor(problem, level, v));
    return bound;
}

/* Pinned tasks, and the streams between them, load their resources in every placement. */
static double bound_by_pins(const throughput_problem *problem, double *load)
{
    const mapper_level *level = &problem->tasks;
    for (int v = 0; v < level->count; v++) {
        int node = level->pin[v];
        if (node == MAPPER_ANYWHERE)
            continue;
        load[node] += mapper_seconds_on(level, v, node);
        for (int arc = level->first[v]; arc < level->first[v + 1]; arc++) {
            int other = level->pin[level->to[arc]];
            if (other == MAPPER_ANYWHERE || other == node)
                continue;
            load[node] += throughput_arc_seconds(problem, level, arc, node);
            load[throughput_nic(problem->nodes, node)] += level->bytes[arc];
            load[throughput_link(problem, node, other)] +=
                throughput_arc_bytes(problem, level, arc);
        }
    }
    double bound = 0;
    for (int resource = 0; resource < problem->resources; resource++)
        bound = mapper_max(bound, load[resource] * problem->pace[resource]);
    return bound;
}

/* The seconds for a byte on the best way between any two nodes. */
static double fastest_crossing(const throughput_problem *problem)
{
    const double *nic = problem->pace + throughput_nic(problem->nodes, 0);
    double fastest = INFINITY;
    for (int a = 0; a < problem->nodes; a++)
        for (int b = 0; b < a; b++)
            fastest = mapper_min(fastest, mapper_max(problem->pace[throughput_link(problem, a, b)],
                                                     mapper_max(nic[a], nic[b])));
    return fastest;
}

/* Take the heaviest edges, down to any one of them. Either one of those crosses a link, or each
 * set of tasks that they join shares a node. */
static double bound_by_heavy_edges(const throughput_problem *problem, mapper_ranked *edges,
                                   int *leader, double *weight)
{
    const mapper_level *level = &problem->tasks;
    double crossing = fastest_crossing(problem), strongest = 0, bound = 0;
    for (int node = 0; node < problem->nodes; node++)
        strongest = mapper_max(strongest, problem->power[node]);
    for (int v = 0; v < level->count; v++) {
        leader[v] = v;
        weight[v] = level->weight[v];
    }
    int count = strongest > 0 ? mapper_arc_count(level) / 2 : 0;
    for (int i = 0; problem->duplex && i < count; i++) /* only the busier direction counts */
        edges[i].key =
            mapper_max(level->sent[edges[i].arc], edges[i].key - level->sent[edges[i].arc]);
    mapper_rank(edges, count);
    for (int i = 0; i < count; i++) {
        int a = mapper_find_root(leader, edges[i].vertex);
        int b = mapper_find_root(leader, level->to[edges[i].arc]);
        if (a != b) {
            leader[b] = a;
            weight[a] += weight[b];
            bound = mapper_max(bound, mapper_min(edges[i].key * crossing, weight[a] / strongest));
        }
    }
    return bound;
}

bool throughput_find_bound(throughput_problem *problem)
{
    mapper_pool *scratch = mapper_pool_new();
    mapper_ranked *edges = mapper_list_edges(&problem->tasks, scratch);
    double *load, *weight;
    int *leader;
    MAPPER_ARRAY(scratch, load, problem->resources);
    MAPPER_ARRAY(scratch, weight, problem->tasks.count);
    MAPPER_ARRAY(scratch, leader, problem->tasks.count);
    bool ready = !mapper_pool_failed(scratch);
    if (ready)
        problem->least_period =
            mapper_max(mapper_max(bound_by_work(problem), bound_by_pins(problem, load)),
                       bound_by_heavy_edges(problem, edges, leader, weight));
    mapper_pool_free(scratch);
    return ready;
}
