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
            load[node] += throughput_arc_seconds(problem, level, arc, node);
            if (problem->has_nic)
                load[throughput_nic(problem->nodes, node)] += level->bytes[arc];
            load[throughput_link(problem, node, other)] +=
                throughput_arc_bytes(problem, level, arc);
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
    MAPPER_ARRAY(pool, group->sent, problem->nodes);
    MAPPER_ARRAY(pool, group->row, 2 * problem->nodes);
    return !mapper_pool_failed(pool);
}

void throughput_group_start(throughput_group *group, int vertex)
{
    while (group->size)
        group->inside[group->members[--group->size]] = false;
    while (group->spread) {
        int partner = group->partners[--group->spread];
        group->bytes[partner] = group->sent[partner] = 0;
    }
    group->bytes[group->node] = group->sent[group->node] = 0;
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
        if (level->sent) {
            double sent = within ? level->sent[arc] + bytes : level->sent[arc];
            group->sent[node] += sent;
            group->total_sent += sent;
        }
    }
}

/* Adds `bytes` to a link, of which `sent` go in the direction that `link` names. */
static inline throughput_change *change_link(const throughput_problem *problem,
                                             throughput_change *next, int link, double bytes,
                                             double sent)
{
    *next++ = (throughput_change){link, problem->duplex ? sent : bytes};
    if (problem->duplex)
        *next++ = (throughput_change){link ^ 1, bytes - sent};
    return next;
}

int throughput_list_changes(const throughput_group *group, int target, throughput_change *changes)
{
    const throughput_problem *problem = group->problem;
    int nodes = problem->nodes, source = group->node;
    throughput_change *next = changes;
    *next++ = (throughput_change){source, -throughput_group_seconds(group, source)};
    *next++ = (throughput_change){target, throughput_group_seconds(group, target)};
    if (problem->has_nic) {
        *next++ = (throughput_change){throughput_nic(nodes, source),
                                      -throughput_group_nic_bytes(group, source)};
        *next++ = (throughput_change){throughput_nic(nodes, target),
                                      throughput_group_nic_bytes(group, target)};
    }
    next = change_link(problem, next, throughput_link(problem, source, target),
                       group->bytes[source] - group->bytes[target],
                       throughput_group_received(group, source) - group->sent[target]);
    for (int i = 0; i < group->spread; i++) {
        int other = group->partners[i];
        double bytes = group->bytes[other], sent = group->sent[other];
        if (other != target) {
            next =
                change_link(problem, next, throughput_link(problem, source, other), -bytes, -sent);
            next = change_link(problem, next, throughput_link(problem, target, other), bytes, sent);
        }
    }
    return (int)(next - changes);
}
