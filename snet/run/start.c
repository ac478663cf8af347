/* Starting and freeing a run. Until its threads start, every rank takes the same steps and learns
 * of any failure, so that none is left waiting for another. */
#include "base/clock.h"
#include "base/error.h"
#include "base/random.h"
#include "snet/balance/initial.h"
#include "snet/control/files.h"
#include "snet/core/collective.h"
#include "snet/net/replicate.h"
#include "snet/run/host.h"

#include <stdlib.h>

enum { CLOSE_PATIENCE = 2 * BASE_SECOND };

static int join_ranks(struct snet_core *core, struct transport *transport, weir_error *error)
{
    int status = snet_wire_open(core, transport, error);
    if (status != WEIR_OK)
        return status;
    core->members = calloc(core->ranks, sizeof *core->members);
    core->cpu_limits = calloc(core->ranks, sizeof *core->cpu_limits);
    return core->members && core->cpu_limits ? WEIR_OK : base_no_memory(error);
}

static int check_and_replicate(weir_net **net, const weir_options *options, weir_error *error)
{
    int status = weir_check(*net, error);
    for (size_t i = 0; i < sizeof options->replicate / sizeof *options->replicate; i++)
        if (status == WEIR_OK && options->replicate[i] &&
            (status = snet_replicate_boxes(net, options->replicate[i], error)) == WEIR_OK)
            status = weir_check(*net, error);
    return status;
}

/* Puts a source before the net and a sink after it, where it needs them. */
static int compile(weir_run *run, bool is_main, weir_error *error)
{
    struct snet_core *core = &run->core;
    int status = check_and_replicate(&run->nets[1], &core->options, error), workers = 0;
    if (status != WEIR_OK)
        return status;
    if (!is_main && !(run->host = snet_host_new()))
        return base_no_memory(error);
    if (!is_main && snet_net_accepts(run->nets[1]))
        status = weir_check(run->nets[0] = snet_host_source(run->host), error);
    if (status == WEIR_OK && snet_net_emits(run->nets[1]))
        status =
            weir_check(run->nets[2] = is_main ? snet_json_sink()
                                              : snet_host_sink(run->host, core->options.checkpoint),
                       error);
    int most = 0;
    for (int rank = 0; rank < core->ranks; rank++) {
        workers += core->members[rank].workers;
        most = most > core->members[rank].workers ? most : core->members[rank].workers;
    }
    const weir_net *const *nets = (const weir_net *const *)run->nets + !run->nets[0];
    size_t count = 1 + !!run->nets[0] + !!run->nets[2];
    return status != WEIR_OK ? status
                             : snet_graph_new(nets, count, core->ranks, workers, most,
                                              core->options.checkpoint, &core->graph, error);
}

static int open_alone(weir_run *run, const struct snet_launch *launch, weir_error *error)
{
    int status = compile(run, launch->is_main, error);
    return status != WEIR_OK ? status : snet_open_modules(run, launch, error);
}

/* Ranks that differ in their nets or their rules for placing would lose each other's records. */
static int compare_nets(struct snet_core *core, weir_error *error)
{
    uint64_t hash = base_hash_text(core->graph->fingerprint + core->graph->checkpoints,
                                   core->options.placement);
    const int64_t *all =
        snet_gather(core, (int64_t)base_hash_text(hash, core->options.remap), error);
    for (int rank = 1; all && rank < core->ranks; rank++)
        if (all[rank] != all[0])
            return base_fail(error,
                             "rank %d built a different net from rank 0, or was given "
                             "another --placement, --remap, --replicate or --checkpoint",
                             rank);
    return all ? WEIR_OK : WEIR_FAILED;
}

/* Rank 0's wish for a trace stands for all, since the others may have been given other options. */
static int open_tracer(weir_run *run, weir_error *error)
{
    const weir_options *options = &run->core.options;
    const int64_t *limits =
        snet_gather(&run->core, options->trace ? (int64_t)options->trace_limit : 0, error);
    if (!limits || !limits[0])
        return limits ? WEIR_OK : WEIR_FAILED;
    return snet_agree(&run->core, snet_tracer_open(&run->tasks, limits[0], &run->tracer, error),
                      error);
}

/* Only rank 0 sees the folder. */
static int learn_whether_resuming(weir_run *run, weir_error *error)
{
    if (!run->core.options.checkpoint)
        return WEIR_OK;
    const int64_t *found = snet_gather(&run->core, run->checkpoints.store.resumed != NULL, error);
    run->checkpoints.resumes = found && found[0];
    return found ? WEIR_OK : WEIR_FAILED;
}

static int start_threads(weir_run *run, weir_error *error)
{
    run->control = (struct snet_control){
        &run->core,    &run->drain,      run->progress, &run->timings, run->tracer,
        run->balancer, &run->statistics, &run->moves,   run->output,   &run->checkpoints};
    snet_sampler_start(&run->collector.sampler);
    bool needs_rounds = run->balancer && (snet_balancer_is_automatic(run->balancer) ||
                                          snet_wants_files(&run->core.options) || run->server);
    if (needs_rounds && snet_balancer_start(run->balancer, error))
        return WEIR_FAILED;
    return lpel_pool_start(run->core.pool, error);
}

/* `usage` is what was found of the options, with its message in `error`. */
static int prepare(weir_run *run, const struct snet_launch *launch, int usage, weir_error *error)
{
    struct snet_core *core = &run->core;
    int status;
    if ((status = snet_agree(core, usage, error)) ||
        (status = snet_make_pool(run, launch->tuning, error)) ||
        (status = snet_agree(core, open_alone(run, launch, error), error)) ||
        (status = compare_nets(core, error)) || (status = snet_clock_open(core, error)) ||
        (status = open_tracer(run, error)) || (status = learn_whether_resuming(run, error)) ||
        (status = snet_place_initially(core, &run->statistics.cluster, &run->tasks.remote, error)))
        return status;
    return snet_agree(core, start_threads(run, error), error);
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
    struct snet_core *core = &run->core;
    run->nets[1] = net;
    core->seed = launch->seed;
    snet_outcome_open(&core->outcome);

    weir_error failure = {""};
    int usage = snet_options_complete(options, &core->options, &failure);
    int joined = join_ranks(core, launch->transport, &failure);
    int status = joined != WEIR_OK ? joined : prepare(run, launch, usage, &failure);
    if (status != WEIR_OK) {
        snet_stop(core, status, failure.message);
        snet_outcome_end(&core->outcome, joined == WEIR_OK);
        return snet_outcome_read(&core->outcome, error);
    }
    snet_wire_listen(core);
    core->started = base_now();
    snet_checkpoints_start(&run->checkpoints);
    atomic_store(&run->running, true);
    lpel_conductor_kick(core->pool);
    if (run->server)
        snet_server_start(run->server, &run->control);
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
    struct snet_core *core = &run->core;
    if (!core->outcome.over) {
        weir_cancel(run);
        snet_await_end(&core->outcome, -1);
    }
    snet_server_close(run->server);
    if (core->pool)
        lpel_pool_stop(core->pool);
    snet_wire_close(&core->wire, CLOSE_PATIENCE);
    snet_free_modules(run);
    lpel_pool_free(core->pool);
    snet_depot_free(&run->depot);
    snet_host_free(run->host);
    snet_wire_free(&core->wire);
    snet_graph_free(core->graph);
    for (size_t i = 0; i < sizeof run->nets / sizeof *run->nets; i++)
        weir_net_free(run->nets[i]);
    free(core->members);
    free(core->cpu_limits);
    snet_outcome_free(&core->outcome);
    free(run);
}
