#include "mapper/branch.h"
#include "mapper/throughput/algorithms.h"

#include <string.h>

/* Putting a task on a node and taking it off again; measured. */
enum { STEPS_FOR_A_TRY = 5 };

typedef struct loads {
    const throughput_problem *problem;
    double *load;
    double period;
} loads;

static void add(loads *loads, int resource, double load)
{
    loads->load[resource] += load;
    loads->period =
        mapper_max(loads->period, loads->load[resource] * loads->problem->pace[resource]);
}

static double account(void *context, const int *placement, int vertex, int sign, double before)
{
    loads *loads = context;
    const throughput_problem *problem = loads->problem;
    const mapper_level *level = &problem->tasks;
    int node = placement[vertex];
    loads->period = mapper_max(mapper_max(before, problem->least_period),
                               throughput_task_period(problem, level, vertex, node));
    add(loads, node, sign * mapper_seconds_on(level, vertex, node));
    for (int arc = level->first[vertex]; arc < level->first[vertex + 1]; arc++) {
        int other = placement[level->to[arc]];
        if (other == MAPPER_ANYWHERE || other == node)
            continue;
        double bytes = sign * level->bytes[arc], sent = level->sent ? sign * level->sent[arc] : 0;
        int link = throughput_link(problem, node, other);
        add(loads, link, sent);
        add(loads, link ^ problem->duplex, bytes - sent);
        add(loads, throughput_nic(problem->nodes, node), bytes);
        add(loads, throughput_nic(problem->nodes, other), bytes);
        add(loads, node, sent * problem->send[node] + (bytes - sent) * problem->receive[node]);
        add(loads, other, (bytes - sent) * problem->send[other] + sent * problem->receive[other]);
    }
    return loads->period;
}

void throughput_exhaust(const throughput_problem *problem, int64_t tries, mapper_run *run,
                        double *scratch, int *placement, double *period)
{
    if (problem->tasks.count > MAPPER_BRANCH_TASKS)
        return;
    memset(scratch, 0, problem->resources * sizeof *scratch);
    loads loads = {problem, scratch, 0};
    /* It seldom finishes where it has to be limited, so it leaves half for what follows. */
    int64_t affordable = mapper_steps_left(run) / 2 / STEPS_FOR_A_TRY;
    if (tries > affordable)
        tries = affordable;
    mapper_branching branching = {&problem->tasks, problem->nodes, account, &loads, tries};
    mapper_branch(&branching, placement, period);
    run->steps += STEPS_FOR_A_TRY * (tries - branching.steps);
}
