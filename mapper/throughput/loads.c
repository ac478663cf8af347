#include "mapper/throughput/loads.h"

#include <string.h>

void throughput_sum_loads(const throughput_problem *problem, const mapper_level *level,
                          const int *placement, double *load)
{
    memset(load, 0, problem->resources * sizeof *load);
    for (int v = 0; v < level->count; v++) {
        int node = placement[v];
        load[node] += mapper_seconds_on(level, v, node);
        for (int arc = level->first[v]; arc < level->first[v + 1]; arc++) {
            int other = placement[level->to[arc]];
            if (other == node)
                continue;
            if (level->sent)
                load[node] += level->sent[arc] * problem->send[node];
            if (problem->has_nic)
                load[throughput_nic(problem->nodes, node)] += level->bytes[arc];
            if (node < other)
                load[throughput_link(problem->nodes, node, other)] += level->bytes[arc];
        }
    }
}

double throughput_period(const throughput_problem *problem, const mapper_level *level,
                         const int *placement, const double *load)
{
    double period = 0;
    for (int resource = 0; resource < problem->resources; resource++)
        period = mapper_max(period, load[resource] * problem->pace[resource]);
    for (int v = 0; v < level->count; v++)
        period = mapper_max(period, throughput_task_period(problem, level, v, placement[v]));
    return period;
}

bool throughput_group_init(throughput_group *group, mapper_pool *pool,
                           const throughput_problem *problem, const mapper_level *level,
                           const int *placement)
{
    *group = (throughput_group){.problem = problem, .level = level, .placement = placement};
    MAPPER_ARRAY(pool, group->members, level->count);
    MAPPER_ARRAY(pool, group->inside, level->count);
    MAPPER_ARRAY(pool, group->partners, problem->nodes);
    MAPPER_ARRAY(pool, group->bytes, problem->nodes);
    MAPPER_ARRAY(pool, group->row, 2 * problem->nodes);
    return !mapper_pool_failed(pool);
}

void throughput_group_start(throughput_group *group, int vertex)
{
    while (group->size)
        group->inside[group->members[--group->size]] = false;
    while (group->spread)
        group->bytes[group->partners[--group->spread]] = 0;
    group->bytes[group->node] = 0;
    if (group->timed)
        memset(group->row, 0, 2 * sizeof *group->row * group->problem->nodes);
    group->timed = false;
    group->total_bytes = group->total_sent = group->weight = group->longest = 0;
    group->node = group->placement[vertex];
    throughput_group_add(group, vertex);
}

static void add_time(throughput_group *group, int vertex)
{
    const mapper_level *level = group->level;
    const double *row = level->row ? level->row[vertex] : NULL;
    if (!row) {
        group->weight += level->weight[vertex];
        group->longest = mapper_max(group->longest, level->longest[vertex]);
        return;
    }
    group->timed = true;
    for (int node = 0, nodes = level->nodes; node < nodes; node++) {
        group->row[node] += row[node];
        group->row[nodes + node] = mapper_max(group->row[nodes + node], row[nodes + node]);
    }
}

void throughput_group_add(throughput_group *group, int vertex)
{
    const mapper_level *level = group->level;
    group->members[group->size++] = vertex;
    group->inside[vertex] = true;
    add_time(group, vertex);
    for (int arc = level->first[vertex]; arc < level->first[vertex + 1]; arc++) {
        int node = group->placement[level->to[arc]];
        /* An edge to a member was counted when that joined, and now lies within the group. */
        bool within = group->inside[level->to[arc]];
        double bytes = within ? -level->bytes[arc] : level->bytes[arc];
        if (node != group->node && group->bytes[node] == 0)
            group->partners[group->spread++] = node;
        group->bytes[node] += bytes;
        group->total_bytes += bytes;
        if (level->sent)
            group->total_sent += within ? level->sent[arc] + bytes : level->sent[arc];
    }
}

int throughput_list_changes(const throughput_group *group, int target, throughput_change *changes)
{
    int nodes = group->problem->nodes, source = group->node;
    throughput_change *next = changes;
    *next++ = (throughput_change){source, -throughput_group_seconds(group, source)};
    *next++ = (throughput_change){target, throughput_group_seconds(group, target)};
    if (group->problem->has_nic) {
        *next++ = (throughput_change){throughput_nic(nodes, source),
                                      -throughput_group_nic_bytes(group, source)};
        *next++ = (throughput_change){throughput_nic(nodes, target),
                                      throughput_group_nic_bytes(group, target)};
    }
    *next++ = (throughput_change){throughput_link(nodes, source, target),
                                  group->bytes[source] - group->bytes[target]};
    for (int i = 0; i < group->spread; i++) {
        int other = group->partners[i];
        double bytes = group->bytes[other];
        if (other != target) {
            *next++ = (throughput_change){throughput_link(nodes, source, other), -bytes};
            *next++ = (throughput_change){throughput_link(nodes, target, other), bytes};
        }
    }
    return (int)(next - changes);
}
