#include "mapper/throughput/walk.h"

static void set_time(throughput_walk *walk, int point, double seconds)
{
    for (int at = walk->leaves + point; at && walk->tree[at] != seconds; at /= 2) {
        walk->tree[at] = seconds;
        seconds = mapper_max(seconds, walk->tree[at ^ 1]);
    }
}

void throughput_walk_recompute(throughput_walk *walk)
{
    const throughput_problem *problem = walk->problem;
    double *times = walk->tree + walk->leaves;
    throughput_sum_loads(problem, walk->level, walk->placement, walk->load);
    for (int resource = 0; resource < problem->resources; resource++)
        times[resource] = walk->load[resource] * problem->pace[resource];
    for (int task = 0; task < walk->level->count; task++)
        times[problem->resources + task] =
            throughput_task_period(problem, walk->level, task, walk->placement[task]);
    for (int at = walk->leaves - 1; at; at--)
        walk->tree[at] = mapper_max(walk->tree[2 * at], walk->tree[2 * at + 1]);
    walk->run->steps += throughput_level_size(problem, walk->level);
}

void throughput_walk_pick_up(throughput_walk *walk, int task)
{
    throughput_group_start(&walk->group, task);
    walk->run->steps += 2 + mapper_degree(walk->level, task) / 2;
}

/* The greater of `known` and the longest time below `at` that is not marked as changed. */
static double longest_unchanged(const throughput_walk *walk, int at, double known)
{
    if (walk->tree[at] <= known)
        return known;
    if (at >= walk->leaves)
        return walk->changed[at - walk->leaves] ? known : walk->tree[at];
    int longer = 2 * at + (walk->tree[2 * at + 1] > walk->tree[2 * at]);
    return longest_unchanged(walk, longer ^ 1, longest_unchanged(walk, longer, known));
}

double throughput_walk_period_after(throughput_walk *walk, int node, double enough)
{
    int count = throughput_list_changes(&walk->group, node, walk->changes);
    const throughput_change *changes = walk->changes;
    walk->run->steps += 1 + count / 4;
    double period = throughput_group_task_period(&walk->group, node);
    for (int i = 0; i < count; i++)
        period = mapper_max(period, (walk->load[changes[i].resource] + changes[i].load) *
                                        walk->problem->pace[changes[i].resource]);
    if (period >= enough)
        return period;
    walk->run->steps += 2 + count / 2;
    int task_point = walk->problem->resources + walk->group.members[0];
    walk->changed[task_point] = true;
    for (int i = 0; i < count; i++)
        walk->changed[changes[i].resource] = true;
    period = longest_unchanged(walk, 1, period);
    walk->changed[task_point] = false;
    for (int i = 0; i < count; i++)
        walk->changed[changes[i].resource] = false;
    return period;
}

void throughput_walk_move(throughput_walk *walk, int task, int node)
{
    throughput_walk_pick_up(walk, task);
    int count = throughput_list_changes(&walk->group, node, walk->changes);
    walk->run->steps += 2 * count;
    for (int i = 0; i < count; i++) {
        int resource = walk->changes[i].resource;
        walk->load[resource] += walk->changes[i].load;
        set_time(walk, resource, walk->load[resource] * walk->problem->pace[resource]);
    }
    set_time(walk, walk->problem->resources + task,
             throughput_group_task_period(&walk->group, node));
    walk->placement[task] = node;
}
