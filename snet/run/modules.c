/* Opening a run's modules, joining the lower ones to the higher, and freeing them. */
#include "base/error.h"
#include "snet/control/files.h"
#include "snet/control/hint.h"
#include "snet/run/host.h"
#include "snet/task/replay.h"
#include "snet/task/snapshot.h"

enum { MOVES_KEPT = 128, MOVES_KEPT_FOR_SUMMARY = 1 << 18 };

static void log_move(void *moves, const struct snet_moved *moved)
{
    snet_move_log_add(moves, moved);
}

static void drain_host(void *host)
{
    snet_host_drain(host);
}

static void send_last_figures(void *context)
{
    weir_run *run = context;
    snet_collector_leave(&run->collector);
    snet_timings_leave(&run->timings);
    if (run->tracer)
        snet_tracer_leave(run->tracer);
}

/* The output is written first and named last, so that no file stands beside a failure. */
static int write_files(void *context, weir_error *error)
{
    weir_run *run = context;
    if (snet_output_seal(run->output, error) ||
        snet_balancer_finish(run->balancer, !run->host && snet_may_hint(&run->tasks), error) ||
        snet_write_files(&run->control, &run->tasks.staged, error))
        return WEIR_FAILED;
    return WEIR_OK;
}

/* A checkpoint must not outlast the hidden file that it refers to. */
static int name_output(void *context, weir_error *error)
{
    weir_run *run = context;
    const struct snet_folder *folder = &run->checkpoints.store.folder;
    return (folder->path && snet_folder_clear(folder, error)) ||
           snet_output_commit(run->output, error);
}

/* A host's source is the first task. */
static void count_for_host(void *context, struct snet_coverage *coverage)
{
    weir_run *run = context;
    coverage->pushed = run->nets[0] ? snet_replay_taken(snet_task_find(&run->tasks, 0)) : 0;
    coverage->pulled = run->host ? snet_host_pulled(run->host) : 0;
}

/* A job that is refused the folder leaves the output alone. Nothing may fail between opening and
 * adopting that, or its hidden file would be removed although a checkpoint refers to it. */
static int open_output(weir_run *run, const struct snet_launch *launch, weir_error *error)
{
    struct snet_core *core = &run->core;
    struct snet_store *store = &run->checkpoints.store;
    bool stores = core->rank == 0 && core->options.checkpoint;
    return (stores &&
            snet_store_open(store, core, run->nets, sizeof run->nets / sizeof *run->nets, error)) ||
           snet_output_open(core, launch->before_writing, &run->output, error) ||
           (stores && snet_store_adopt(store, run->output, error));
}

static void notify_host(void *context)
{
    snet_host_notify(((weir_run *)context)->host);
}

static int open_protocols(weir_run *run, weir_error *error)
{
    struct snet_core *core = &run->core;
    const struct snet_shutdown_hooks hooks = {run, send_last_figures, write_files, name_output,
                                              notify_host};
    snet_shutdown_open(&run->shutdown, core, &run->tasks, hooks);
    run->checkpoints.count = count_for_host;
    run->checkpoints.context = run;
    snet_throttle_open(&run->throttle, core, &run->tasks.sources);
    snet_drain_open(&run->drain, core, &run->tasks.sources, drain_host, run->host);
    return snet_heartbeat_open(&run->heartbeat, core, error) ||
           snet_offers_open(&run->offers, &run->tasks, error) ||
           snet_termination_open(&run->termination, &run->tasks, &run->migration, &run->shutdown,
                                 error) ||
           snet_migration_open(&run->migration, core, &run->tasks, log_move, &run->moves, error) ||
           snet_checkpoints_open(&run->checkpoints, &run->termination, error);
}

static int open_metrics(weir_run *run, weir_error *error)
{
    snet_timings_open(&run->timings, &run->tasks);
    return snet_collector_open(&run->collector, &run->tasks, &run->moves, error) ||
           snet_progress_open(&run->tasks, &run->migration, &run->progress, error);
}

static int open_on_first_rank(weir_run *run, weir_error *error)
{
    const weir_options *options = &run->core.options;
    if (!snet_move_log_open(&run->moves, run->core.ranks,
                            snet_wants_summary(options) ? MOVES_KEPT_FOR_SUMMARY : MOVES_KEPT))
        return base_no_memory(error);
    return snet_statistics_open(&run->statistics, &run->core, error) ||
           snet_balancer_open(&run->migration, &run->collector, &run->statistics, &run->moves,
                              &run->balancer, error) ||
           snet_check_files(options, error) ||
           (options->control && snet_server_open(options->control, &run->server, error));
}

int snet_open_modules(weir_run *run, const struct snet_launch *launch, weir_error *error)
{
    struct snet_core *core = &run->core;
    int status = core->options.checkpoint ? snet_check_resumable(core->graph, error) : WEIR_OK;
    if (status != WEIR_OK)
        return status;
    bool failed = snet_homes_open(core, error) || open_output(run, launch, error) ||
                  snet_tasks_open(&run->tasks, core, run->output, error) ||
                  open_protocols(run, error) || open_metrics(run, error) ||
                  (core->rank == 0 && open_on_first_rank(run, error));
    return failed ? WEIR_FAILED : WEIR_OK;
}

void snet_free_modules(weir_run *run)
{
    snet_balancer_free(run->balancer);
    snet_statistics_free(&run->statistics);
    snet_move_log_free(&run->moves);
    snet_progress_free(run->progress);
    snet_tracer_free(run->tracer);
    snet_timings_free(&run->timings);
    snet_collector_free(&run->collector);
    snet_heartbeat_free(&run->heartbeat);
    snet_offers_free(&run->offers);
    snet_shutdown_free(&run->shutdown);
    snet_termination_free(&run->termination);
    snet_migration_free(&run->migration);
    snet_tasks_free(&run->tasks);
    snet_output_free(run->output);
    snet_checkpoints_free(&run->checkpoints); /* last, as it has the lock on the folder */
    snet_homes_free(&run->core.homes);
}
