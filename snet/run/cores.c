/* Giving each rank its cores and its threads. */
#include "snet/core/collective.h"
#include "snet/run/run.h"

#include <string.h>

enum { DEDICATE_FROM_CORES = 8 };

static void report_starved(void *context, struct lpel_task *task)
{
    if (task->run == snet_run_task)
        snet_task_fail((struct snet_task *)task, "out of memory for its stack");
    else
        snet_fail(&((weir_run *)context)->core, "out of memory");
}

static void begin_thread(void *context)
{
    snet_recycler_start(&((weir_run *)context)->depot);
}

static void end_thread(void *context)
{
    (void)context;
    snet_recycler_stop();
}

/* With at most two ranks mpirun binds each to one core, which few people expect. */
static void hint_at_idle_cores(struct snet_core *core)
{
    cpu_set_t used;
    CPU_ZERO(&used);
    for (int rank = 0; rank < core->ranks; rank++)
        if (core->cpu_limits[rank].host == core->cpu_limits[0].host)
            CPU_OR(&used, &used, &core->cpu_limits[rank].cpus);
    int cores = transport_unbound_cores();
    if (core->rank == 0 && !core->wire.is_notified && !core->options.quiet &&
        !core->options.workers && CPU_COUNT(&used) < cores)
        snet_warn(core,
                  "mpirun has bound the ranks on this host to %d of its %d cores; "
                  "--bind-to none lets them use all",
                  CPU_COUNT(&used), cores);
}

static void hint_at_openmp(struct snet_core *core)
{
    cpu_set_t places;
    if (core->rank == 0 && !core->options.quiet && lpel_read_openmp_places(&places))
        snet_warn(core, "OpenMP is binding threads, so workers that enter a parallel region will "
                        "share its first place; OMP_PROC_BIND=false prevents that");
}

/* A core for the conductor alone pays only where there are many, and all are the run's. */
static bool dedicates_core(const weir_options *options, const struct lpel_topology *topology)
{
    if (strcmp(options->conductor, "auto") != 0)
        return strcmp(options->conductor, "dedicated") == 0;
    int threads = options->workers ? options->workers + 1 : topology->usable;
    return topology->usable >= DEDICATE_FROM_CORES && threads <= topology->usable &&
           lpel_owns_cores(topology, threads);
}

int snet_make_pool(weir_run *run, struct lpel_config config, weir_error *error)
{
    struct snet_core *core = &run->core;
    struct lpel_cpu_limits mine;
    lpel_cpu_limits_read(&mine);
    int status =
        transport_gather_all(core->wire.transport, &mine, sizeof mine, core->cpu_limits, error);
    if (status != WEIR_OK)
        return status;
    hint_at_idle_cores(core);
    hint_at_openmp(core);
    struct lpel_topology topology;
    lpel_topology_share(&topology, core->cpu_limits, core->ranks, core->rank);

    config.topology = &topology;
    config.workers = core->options.workers;
    config.dedicated = dedicates_core(&core->options, &topology);
    config.context = run;
    config.poll = snet_poll;
    config.starved = report_starved;
    config.thread_begins = begin_thread;
    config.thread_ends = end_thread;
    status = snet_agree(core, lpel_pool_new(&config, &core->pool, error), error);
    if (status != WEIR_OK)
        return status;
    struct snet_member me = {lpel_pool_workers(core->pool), mine.host, ""};
    gethostname(me.name, sizeof me.name - 1);
    for (char *c = me.name; *c; c++)
        *c = *c > ' ' && *c <= '~' ? *c : '?';
    return transport_gather_all(core->wire.transport, &me, sizeof me, core->members, error);
}
