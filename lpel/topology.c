#include "lpel/topology.h"

#include <math.h>
#include <numa.h>
#include <numaif.h>
#include <string.h>

static void read_numa_nodes(struct lpel_topology *topology)
{
    /* numa_available() misses the EPERM that containers give, so ask the kernel as well. */
    if (get_mempolicy(NULL, NULL, 0, NULL, 0) != 0 || numa_available() < 0)
        return;
    int count = numa_max_node() + 1;
    if (count < 2 || count > LPEL_MAX_NUMA_NODES)
        return;
    topology->numa_nodes = count;
    for (int i = 0; i < topology->cpu_count; i++) {
        int numa_node = numa_node_of_cpu(topology->cpu[i]);
        topology->numa_node[i] = numa_node < 0 ? 0 : numa_node;
    }
    for (int from = 0; from < count; from++)
        for (int to = 0; to < count; to++)
            topology->distance[from][to] = numa_distance(from, to);
}

void lpel_prefer_numa_node(void *memory, size_t size, int numa_node)
{
    if (numa_node < 0)
        return;
    /* Not numa_tonode_memory, which prints when it is refused. */
    unsigned long mask[2] = {1UL << numa_node};
    mbind(memory, size, MPOL_PREFERRED, mask, LPEL_MAX_NUMA_NODES + 1, 0);
}

/* Processes that may use a core, and have the same mask, take equal runs of that mask. */
static bool is_mine(const struct lpel_cpu_limits *all, int count, int me, int cpu, int position)
{
    int twins = 0, my_turn = 0, width = CPU_COUNT(&all[me].cpus);
    for (int other = 0; other < count; other++) {
        if (all[other].host != all[me].host || !CPU_ISSET(cpu, &all[other].cpus))
            continue;
        if (CPU_EQUAL(&all[other].cpus, &all[me].cpus)) {
            twins++;
            my_turn += other < me;
            continue;
        }
        /* Otherwise the core goes to whoever has less choice. */
        int other_width = CPU_COUNT(&all[other].cpus);
        if (other_width < width || (other_width == width && other < me))
            return false;
    }
    return position * twins / width == my_turn;
}

void lpel_topology_share(struct lpel_topology *topology, const struct lpel_cpu_limits *all,
                         int count, int me)
{
    memset(topology, 0, sizeof *topology);
    topology->allowed = all[me].cpus;
    for (int cpu = 0, position = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &all[me].cpus) && is_mine(all, count, me, cpu, position++))
            topology->cpu[topology->cpu_count++] = (short)cpu;

    topology->usable = topology->cpu_count;
    if (all[me].quota > 0) {
        int sharing = 0;
        for (int other = 0; other < count; other++)
            sharing += all[other].host == all[me].host && all[other].group == all[me].group;
        topology->usable = (int)fmin(topology->usable, ceil(all[me].quota / sharing));
    }
    if (topology->usable < 1)
        topology->usable = 1;
    topology->numa_nodes = 1;
    read_numa_nodes(topology);
}

int lpel_worker_numa_node(const struct lpel_topology *topology, int worker)
{
    return topology->cpu_count ? topology->numa_node[worker % topology->cpu_count] : 0;
}

void lpel_steal_order(const struct lpel_topology *topology, int workers, int thief, int *order)
{
    const unsigned char *distance = topology->distance[lpel_worker_numa_node(topology, thief)];
    for (int count = 0; count < workers - 1; count++) {
        int victim = (thief + 1 + count) % workers;
        int far = distance[lpel_worker_numa_node(topology, victim)], at = count;
        for (; at > 0 && distance[lpel_worker_numa_node(topology, order[at - 1])] > far; at--)
            order[at] = order[at - 1];
        order[at] = victim;
    }
}

void lpel_pin_to_cpu(const struct lpel_topology *topology, int index)
{
    cpu_set_t set;
    CPU_ZERO(&set);
    CPU_SET(topology->cpu[index], &set);
    sched_setaffinity(0, sizeof set, &set);
}

void lpel_pin_to_numa_node(const struct lpel_topology *topology, int numa_node)
{
    cpu_set_t set;
    CPU_ZERO(&set);
    for (int i = 0; i < topology->cpu_count; i++)
        if (topology->numa_node[i] == numa_node)
            CPU_SET(topology->cpu[i], &set);
    sched_setaffinity(0, sizeof set, &set);
}
