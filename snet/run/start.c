/* Starting and freeing a run. Until its threads start, every rank takes the same steps and learns
 * of any failure, so that none is left waiting for another. */
#include "base/clock.h"
#include "base/error.h"
#include "base/random.h"
#include "snet/balance/balancer.h"
#include "snet/control/server.h"
#include "snet/core/homes.h"
#include "snet/metrics/progress.h"
#include "snet/metrics/timings.h"
#include "snet/protocol/termination.h"
#include "snet/run/host.h"
#include "snet/task/output.h"

#include <stdlib.h>
#include <string.h>

enum { DEDICATE_FROM_CORES = 8, CLOSE_PATIENCE = 2 * BASE_SECOND };

int snet_agree(weir_run *run, int status, weir_error *error)
{
    if (run->ranks == 1)
        return status;
    weir_error trouble;
    if (transport_gather_all(run->transport, &status, sizeof status, run->statuses, &trouble))
        return status != WEIR_OK ? status : base_fail(error, "%s", trouble.message);
    int first = 0;
    while (first < run->ranks && run->statuses[first] == WEIR_OK)
        first++;
    if (first == run->ranks)
        return WEIR_OK;

    weir_error *messages = calloc(run->ranks, sizeof *messages);
    if (!messages || transport_gather_all(run->transport, error, sizeof *error, messages, NULL))
        base_fail(error, "rank %d could not start", first);
    else if (first > 0)
        base_fail(error, "rank %d: %.*s", first, (int)sizeof *error - 1, messages[first].message);
    else
        *error = messages[0];
    free(messages);
    return run->statuses[first];
}

static int open_transport(weir_run *run, const struct snet_launch *launch, weir_error *error)
{
    int status = WEIR_OK;
    run->is_notified = launch->transport || (!run->options.communicator && !transport_launched());
    if (!run->is_notified)
        status = transport_open_mpi(run->options.communicator, &run->transport, error);
    else if (!launch->transport)
        status = transport_open_local(1, 0, 0, &run->transport, error);
    if (status != WEIR_OK)
        return status;
    run->rank = transport_rank(run->transport);
    run->ranks = transport_size(run->transport);
    run->members = calloc(run->ranks, sizeof *run->members);
    run->statuses = calloc(run->ranks, sizeof *run->statuses);
    run->cpu_limits = calloc(run->ranks, sizeof *run->cpu_limits);
    return run->members && run->statuses && run->cpu_limits ? WEIR_OK : base_no_memory(error);
}

static void report_starved(void *context, struct lpel_task *task)
{
    (void)context;
    snet_task_fail((struct snet_task *)task, "out of memory for its stack");
}

/* With at most two ranks mpirun binds each to one core, which few people expect. */
static void hint_at_idle_cores(weir_run *run)
{
    cpu_set_t used;
    CPU_ZERO(&used);
    for (int rank = 0; rank < run->ranks; rank++)
        if (run->cpu_limits[rank].host == run->cpu_limits[0].host)
            CPU_OR(&used, &used, &run->cpu_limits[rank].cpus);
    int cores = transport_unbound_cores();
    if (run->rank == 0 && !run->is_notified && !run->options.quiet && !run->options.workers &&
        CPU_COUNT(&used) < cores)
        snet_warn(run,
                  "mpirun has bound the ranks on this host to %d of its %d cores; "
                  "--bind-to none lets them use all",
                  CPU_COUNT(&used), cores);
}

static void hint_at_openmp(weir_run *run)
{
    cpu_set_t places;
    if (run->rank == 0 && !run->options.quiet && lpel_read_openmp_places(&places))
        snet_warn(run, "OpenMP is binding threads, so workers that enter a parallel region will "
                       "share its first place; OMP_PROC_BIND=false prevents that");
}

/* Divides each host's cores among its ranks, and tells all how many workers each has. */
static int make_pool(weir_run *run, const struct snet_launch *launch, weir_error *error)
{
    struct lpel_cpu_limits mine;
    lpel_cpu_limits_read(&mine);
    int status = transport_gather_all(run->transport, &mine, sizeof mine, run->cpu_limits, error);
    if (status != WEIR_OK)
        return status;
    hint_at_idle_cores(run);
    hint_at_openmp(run);
    struct lpel_topology topology;
    lpel_topology_share(&topology, run->cpu_limits, run->ranks, run->rank);

    struct lpel_config config = launch->tuning;
    const char *mode = run->options.conductor;
    config.topology = &topology;
    config.workers = run->options.workers;
    config.dedicated =
        !strcmp(mode, "dedicated") ||
        (!strcmp(mode, "auto") && topology.usable >= DEDICATE_FROM_CORES &&
         config.workers < topology.usable &&
         lpel_owns_cores(&topology, config.workers ? config.workers + 1 : topology.usable));
    config.context = run;
    config.poll = snet_duty;
    config.starved = report_starved;
    status = snet_agree(run, lpel_pool_new(&config, &run->pool, error), error);
    if (status != WEIR_OK)
        return status;
    struct snet_member me = {lpel_pool_workers(run->pool), mine.host, ""};
    gethostname(me.name, sizeof me.name - 1);
    for (char *c = me.name; *c; c++)
        *c = *c > ' ' && *c <= '~' ? *c : '?';
    return transport_gather_all(run->transport, &me, sizeof me, run->members, error);
}

/* Puts a source before the net and a sink after it, where it needs them. */
static int compile(weir_run *run, weir_error *error)
{
    int status = weir_check(run->nets[1], error), workers = 0;
    if (status != WEIR_OK)
        return status;
    if (!run->is_main && !(run->host = snet_host_new()))
        return base_no_memory(error);
    if (!run->is_main && snet_net_accepts(run->nets[1]))
        status = weir_check(run->nets[0] = snet_host_source(run->host), error);
    if (status == WEIR_OK && snet_net_emits(run->nets[1]))
        status = weir_check(
            run->nets[2] = run->is_main ? snet_json_sink() : snet_host_sink(run->host), error);
    for (int rank = 0; rank < run->ranks; rank++)
        workers += run->members[rank].workers;
    const weir_net *const *nets = (const weir_net *const *)run->nets + !run->nets[0];
    size_t count = 1 + !!run->nets[0] + !!run->nets[2];
    return status != WEIR_OK ? status
                             : snet_graph_new(nets, count, run->ranks, workers, &run->graph, error);
}

static int open_parts(weir_run *run, weir_error *error)
{
    int (*const steps[])(weir_run *, weir_error *) = {
        compile,          snet_homes_open,  snet_wire_open,     snet_mover_open,
        snet_ending_open, snet_output_open, snet_progress_open, snet_server_open};
    int status = WEIR_OK;
    for (size_t i = 0; status == WEIR_OK && i < sizeof steps / sizeof *steps; i++)
        status = steps[i](run, error);
    if (status == WEIR_OK && !(run->tasks = calloc(run->graph->task_count + 1, sizeof *run->tasks)))
        status = base_no_memory(error);
    return status;
}

/* Ranks that differ in their nets or their rules for placing would lose each other's records. */
static int compare_nets(weir_run *run, weir_error *error)
{
    uint64_t hash = base_hash_text(run->graph->fingerprint, run->options.placement);
    hash = base_hash_text(hash, run->options.remap);
    int mine = (int)(uint32_t)hash, *all = run->statuses;
    int status = transport_gather_all(run->transport, &mine, sizeof mine, all, error);
    for (int rank = 1; status == WEIR_OK && rank < run->ranks; rank++)
        if (all[rank] != all[0])
            status = base_fail(error,
                               "rank %d built a different net from rank 0, or was given "
                               "another --placement or --remap",
                               rank);
    return status;
}

/* Sources, and boxes that have something to do even if no record comes. */
static void wake_first_tasks(weir_run *run)
{
    for (uint32_t i = 0; i < run->graph->vertex_count; i++) {
        const struct snet_vertex *vertex = run->graph->vertices[i];
        const weir_box_spec *box = &vertex->term->box;
        if (vertex->kind != SNET_VERTEX_BOX || vertex->scope ||
            !(vertex->is_source || box->create || box->finish) ||
            snet_home(run, vertex->first_task) != run->rank)
            continue;
        struct snet_task *task = snet_task_get(run, vertex->first_task);
        run->sources_left += vertex->is_source;
        if (task)
            lpel_wake(&task->lpel, NULL);
    }
}

static int prepare(weir_run *run, const weir_options *options, const struct snet_launch *launch,
                   weir_error *error)
{
    weir_error mistake;
    int usage = snet_options_complete(options, &run->options, &mistake);
    int status = open_transport(run, launch, error);
    if (status != WEIR_OK)
        return status;
    run->can_agree = true;
    if (usage != WEIR_OK)
        *error = mistake;
    if ((status = snet_agree(run, usage, error)) || (status = make_pool(run, launch, error)) ||
        (status = snet_agree(run, open_parts(run, error), error)) ||
        (status = compare_nets(run, error)) || (status = snet_observer_open(run, error)) ||
        (status = snet_steward_open(run, error)))
        return status;
    return snet_agree(run, lpel_pool_start(run->pool, error), error);
}

int snet_start(weir_net *net, const weir_options *options, const struct snet_launch *launch,
               weir_run **result, weir_error *error)
{
    weir_run *run = *result = calloc(1, sizeof *run);
    if (!run) {
        weir_net_free(net);
        if (launch->transport)
            transport_close(launch->transport, CLOSE_PATIENCE);
        return base_no_memory(error);
    }
    run->nets[1] = net;
    run->transport = launch->transport;
    run->is_main = launch->is_main;
    run->line = launch->line;
    run->seed = launch->seed;
    pthread_mutex_init(&run->mutex, NULL);
    pthread_mutex_init(&run->task_mutex, NULL);
    pthread_cond_init(&run->ended, NULL);

    run->status = prepare(run, options, launch, &run->error);
    if (run->status != WEIR_OK) {
        run->over = true;
        run->unannounced = !run->can_agree;
        base_fail(error, "%s", run->error.message);
        return run->status;
    }
    snet_wire_listen(run);
    run->started = run->wire->last_active = base_now();
    wake_first_tasks(run);
    atomic_store(&run->running, true);
    lpel_conductor_kick(run->pool);
    snet_server_start(run);
    return WEIR_OK;
}

int weir_start(weir_net *net, const weir_options *options, weir_run **run, weir_error *error)
{
    const struct snet_launch launch = {.seed = (uint64_t)base_now()};
    int status = snet_start(net, options, &launch, run, error);
    if (status != WEIR_OK) {
        weir_free(*run);
        *run = NULL;
    }
    return status;
}

void weir_free(weir_run *run)
{
    if (!run)
        return;
    if (!run->over) {
        weir_cancel(run);
        snet_await_end(run, -1);
    }
    snet_server_close(run);
    if (run->pool)
        lpel_pool_stop(run->pool);
    if (run->transport)
        transport_close(run->transport, CLOSE_PATIENCE);
    snet_steward_free(run->steward);
    snet_observer_free(run->observer);
    snet_mover_free(run->mover);
    snet_wire_free(run->wire);
    for (struct snet_task *task = run->first_task, *next; task; task = next) {
        next = task->next;
        snet_task_free(task);
    }
    lpel_pool_free(run->pool);
    snet_output_free(run->output);
    snet_progress_free(run->progress);
    snet_host_free(run->host);
    snet_homes_free(run->homes);
    snet_graph_free(run->graph);
    for (size_t i = 0; i < sizeof run->nets / sizeof *run->nets; i++)
        weir_net_free(run->nets[i]);
    free(run->ending);
    free(run->tasks);
    free(run->members);
    free(run->statuses);
    free(run->cpu_limits);
    pthread_mutex_destroy(&run->mutex);
    pthread_mutex_destroy(&run->task_mutex);
    pthread_cond_destroy(&run->ended);
    free(run);
}
