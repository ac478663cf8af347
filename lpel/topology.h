/* Which cores this process may use, and how near they are to one another. */
#ifndef LPEL_TOPOLOGY_H
#define LPEL_TOPOLOGY_H

#include <sched.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { LPEL_MAX_NUMA_NODES = 64 };

/* What one process is allowed. Plain data, so that processes can exchange it. */
struct lpel_cpu_limits {
    uint64_t host;  /* equal for processes under one kernel */
    uint64_t group; /* equal for processes that share the quota */
    double quota;   /* cores' worth of time that its cgroup grants, or 0 for no limit */
    cpu_set_t cpus;
};

struct lpel_topology {
    int cpu_count;     /* cores that are this process's to pin to; 0 if it has to share */
    int usable;        /* how many threads can run at once; at least 1 */
    int numa_nodes;    /* 1 without NUMA, or where its calls are denied */
    cpu_set_t allowed; /* all that it may run on, whoever else may too */
    short cpu[CPU_SETSIZE];
    unsigned char numa_node[CPU_SETSIZE]; /* of cpu[i] */
    unsigned char distance[LPEL_MAX_NUMA_NODES][LPEL_MAX_NUMA_NODES];
};

void lpel_cpu_limits_read(struct lpel_cpu_limits *limits);

/* Whether OpenMP binds threads, as under OMP_PROC_BIND, and if so the cores of all its places. */
bool lpel_read_openmp_places(cpu_set_t *cpus);

/* The tightest CPU quota, in cores, from the cgroups listed in `membership` up to their roots under
 * `mount`; 0 if none. `group` identifies the cgroup that sets it. */
double lpel_read_quota(const char *membership, const char *mount, uint64_t *group);

/* Deals the cores of a host among the processes that may use them, and describes the share of
 * `all[me]`. Every process reaches the same division. */
void lpel_topology_share(struct lpel_topology *topology, const struct lpel_cpu_limits *all,
                         int count, int me);

/* Whether so many threads leave none of the process's cores for other programs. Only then is it
 * safe to pin them: two runs that each used some of the cores would choose the same ones. */
static inline bool lpel_owns_cores(const struct lpel_topology *topology, int threads)
{
    return topology->usable == topology->cpu_count && threads >= topology->cpu_count;
}

/* The NUMA node of a worker: workers take the cores in turn. */
int lpel_worker_numa_node(const struct lpel_topology *topology, int worker);

/* Lists the other `workers - 1` workers, nearest first. Equally near ones start after the thief, so
 * that thieves spread out. */
void lpel_steal_order(const struct lpel_topology *topology, int workers, int thief, int *order);

/* Hold the calling thread to cpu[index], or to this process's cores on one NUMA node. Where that is
 * denied the thread stays as it is. */
void lpel_pin_to_cpu(const struct lpel_topology *topology, int index);
void lpel_pin_to_numa_node(const struct lpel_topology *topology, int numa_node);

/* Asks for untouched pages to come from `numa_node`, unless it is negative. */
void lpel_prefer_numa_node(void *memory, size_t size, int numa_node);

#endif
