/* What a rank finds out about its machine, and the settings of a real thread that it cannot make.
 */
#include "lpel/topology.h"
#include "monitor/idle.h"
#include "tools/simulation/costs.h"
#include "tools/simulation/replace.h"
#include "tools/simulation/thread.h"
#include "transport/gauge.h"

#include <math.h>
#include <numa.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

REPLACE(lpel_cpu_limits_read);
REPLACE(monitor_idle_time);
REPLACE(gauge_core);
REPLACE(gethostname);
REPLACE(getrusage);
REPLACE(numa_available);

void lpel_cpu_limits_read_simulated(struct lpel_cpu_limits *limits)
{
    const struct sim_node *node = sim_here();
    memset(limits, 0, sizeof *limits);
    limits->host = limits->group = node->rank + 1;
    limits->quota = node->cores == ceil(node->cores) ? 0 : node->cores;
    for (int cpu = 0; cpu < node->cores; cpu++)
        CPU_SET(cpu, &limits->cpus);
}

uint64_t monitor_idle_time_simulated(const char *path, const cpu_set_t *cores)
{
    (void)path, (void)cores;
    enum { TICK = 10 * 1000 * 1000 }; /* as coarse as the kernel's */
    return sim_node_idle_time(sim_here()) / TICK * TICK;
}

void gauge_core_simulated(double *speed, double *share)
{
    *speed = sim_here()->speed * sim_here()->drift;
    *share = sim_node_share(sim_here());
}

int gethostname_simulated(char *name, size_t size)
{
    snprintf(name, size, "simulated%d", sim_here() ? sim_here()->rank : 0);
    return 0;
}

int getrusage_simulated(__rusage_who_t who, struct rusage *usage)
{
    (void)who;
    sim_look(SIM_SYSTEM_CALL_COST);
    *usage = (struct rusage){.ru_nvcsw = sim_sleep_count()};
    return 0;
}

int numa_available_simulated(void)
{
    return -1;
}

REPLACE(sched_setaffinity);
REPLACE(pthread_setname_np);
REPLACE(pthread_sigmask);
REPLACE(sigaltstack);

int sched_setaffinity_simulated(pid_t process, size_t size, const cpu_set_t *cores)
{
    (void)process, (void)size, (void)cores;
    return 0;
}

int pthread_setname_np_simulated(pthread_t thread, const char *name)
{
    (void)thread, (void)name;
    return 0;
}

int pthread_sigmask_simulated(int how, const sigset_t *signals, sigset_t *before)
{
    (void)how, (void)signals;
    return before ? sigemptyset(before) : 0;
}

int sigaltstack_simulated(const stack_t *stack, stack_t *before)
{
    (void)stack, (void)before;
    return -1;
}
