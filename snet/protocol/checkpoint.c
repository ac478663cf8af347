/* What every rank does for a checkpoint. */
#include "snet/protocol/checkpoint.h"

#include "base/clamp.h"
#include "base/clock.h"
#include "snet/task/pause.h"
#include "snet/task/snapshot.h"

#include <stdlib.h>

/* Nothing reports that the tasks have come to rest, and all that time the sources wait. */
enum { REST_POLL = 200 * BASE_US };

/* Rank 0 holds termination back for a whole attempt, and its own PAUSE may come after that. */
static void hold_termination(struct snet_checkpoints *checkpoints, bool held)
{
    if (checkpoints->core->rank != 0)
        snet_termination_hold(checkpoints->termination, held);
}

static void pause_rank(struct snet_checkpoints *checkpoints)
{
    checkpoints->paused = true;
    hold_termination(checkpoints, true);
    snet_pause_tasks(checkpoints->tasks);
}

static void go_on(struct snet_checkpoints *checkpoints)
{
    checkpoints->paused = false;
    checkpoints->asked = 0;
    hold_termination(checkpoints, false);
    snet_unpause_tasks(checkpoints->tasks);
    if (!checkpoints->started)
        snet_tasks_start(checkpoints->tasks);
    checkpoints->started = true;
}

static bool is_expected(const struct snet_checkpoints *checkpoints, uint64_t step)
{
    if (checkpoints->saving)
        return false;
    if (step == SNET_SAVE_STEP || step == SNET_RESTORE_STEP)
        return checkpoints->paused && !checkpoints->asked && !checkpoints->copy.size &&
               checkpoints->started == (step == SNET_SAVE_STEP) &&
               (checkpoints->started || !checkpoints->restoring);
    return true;
}

static void on_step(void *module, struct snet_incoming *message)
{
    struct snet_checkpoints *checkpoints = module;
    struct base_reader *words = &message->words;
    uint64_t step = base_get_below(words, SNET_CHECKPOINT_STEPS), wave = base_get(words);
    if ((words->failed |= words->left || message->from != 0 || !is_expected(checkpoints, step)))
        return;
    switch (step) {
    case SNET_PAUSE_STEP:
        pause_rank(checkpoints);
        checkpoints->asked = wave;
        break;
    case SNET_SAVE_STEP:
        checkpoints->saving = true;
        snet_start_snapshot(checkpoints->tasks);
        break;
    case SNET_RESTORE_STEP:
        checkpoints->restoring = true;
        snet_start_restoring(checkpoints->tasks);
        break;
    case SNET_COMMIT_STEP:
        snet_start_committing(checkpoints->tasks);
        break;
    default:
        go_on(checkpoints);
    }
}

/* Tasks leave their batches for the conductor before they rest, so look in this order. */
static void answer_if_at_rest(struct snet_checkpoints *checkpoints)
{
    struct snet_core *core = checkpoints->core;
    if (snet_migration_busy(checkpoints->migration) || !lpel_pool_resting(core->pool))
        return;
    snet_send_waiting(&checkpoints->tasks->remote);
    struct base_words *message = snet_begin(core, SNET_REST);
    base_put(message, checkpoints->asked);
    base_put(message, core->wire.sent);
    base_put(message, core->wire.received);
    base_put(message, snet_may_snapshot(checkpoints->tasks));
    snet_send(core, 0);
    checkpoints->asked = 0;
}

static void answer_if_saved(struct snet_checkpoints *checkpoints)
{
    uint64_t inputs = 0;
    if (!snet_collect_snapshot(checkpoints->tasks, &checkpoints->copy, &inputs))
        return;
    bool spoilt = checkpoints->copy.failed;
    if (spoilt)
        snet_tape_free(&checkpoints->copy);
    struct base_words *message = snet_begin(checkpoints->core, SNET_SAVED);
    base_put(message, checkpoints->copy.size);
    base_put(message, inputs);
    base_put(message, spoilt);
    snet_send(checkpoints->core, 0);
    checkpoints->saving = false;
}

static void on_fetch(void *module, struct snet_incoming *message)
{
    struct snet_checkpoints *checkpoints = module;
    if ((message->words.failed |= message->from != 0 || !checkpoints->copy.size))
        return;
    snet_begin(checkpoints->core, SNET_PIECE_OF_COPY);
    snet_attach(checkpoints->core, snet_tape_get_piece(&checkpoints->copy));
    snet_send(checkpoints->core, 0);
}

static void on_load(void *module, struct snet_incoming *message)
{
    struct snet_checkpoints *checkpoints = module;
    struct snet_core *core = checkpoints->core;
    struct base_reader *words = &message->words;
    uint32_t id = base_get_below(words, core->graph->task_count);
    uint64_t instances = base_get_below(words, SNET_TAPE_PIECE);
    weir_field *piece = snet_detach(message);
    words->failed |=
        checkpoints->started || checkpoints->restoring || snet_home(core, id) != core->rank;
    struct snet_task *task = words->failed ? NULL : snet_task_get(checkpoints->tasks, id);
    if (task) {
        task->instances_on_tape += instances;
        snet_tape_put(&task->tape, weir_data(piece), weir_size(piece));
        snet_begin(core, SNET_LOADED)->failed |= task->tape.failed;
        snet_send(core, 0);
    }
    weir_field_release(piece);
}

void snet_request_checkpoint(struct snet_checkpoints *checkpoints, bool suspend)
{
    if (suspend)
        atomic_store(&checkpoints->suspend_requested, true);
    atomic_fetch_add(&checkpoints->requests, 1);
    lpel_conductor_kick(checkpoints->core->pool);
}

int64_t snet_checkpoints_poll(struct snet_checkpoints *checkpoints, int64_t now)
{
    struct snet_core *core = checkpoints->core;
    if (!core->options.checkpoint)
        return BASE_SECOND;
    if (core->rank != 0 && atomic_exchange(&checkpoints->suspend_requested, false)) {
        snet_begin(core, SNET_SUSPEND);
        snet_send(core, 0);
    }
    if (checkpoints->asked)
        answer_if_at_rest(checkpoints);
    if (checkpoints->saving)
        answer_if_saved(checkpoints);
    return base_min(core->rank == 0 ? snet_lead_poll(checkpoints, now) : BASE_SECOND,
                    checkpoints->asked ? REST_POLL : BASE_SECOND);
}

void snet_checkpoints_start(struct snet_checkpoints *checkpoints)
{
    if (checkpoints->core->rank == 0 && checkpoints->core->options.checkpoint)
        snet_lead_start(checkpoints);
    if (checkpoints->resumes)
        pause_rank(checkpoints);
    else
        go_on(checkpoints);
}

int snet_checkpoints_open(struct snet_checkpoints *checkpoints,
                          struct snet_termination *termination, weir_error *error)
{
    struct snet_core *core = checkpoints->core = termination->core;
    checkpoints->tasks = termination->tasks;
    checkpoints->migration = termination->migration;
    checkpoints->termination = termination;
    pthread_mutex_init(&checkpoints->log.mutex, NULL);
    if (!core->options.checkpoint)
        return WEIR_OK;
    snet_handle(core, SNET_STEP, on_step, checkpoints);
    snet_handle(core, SNET_FETCH, on_fetch, checkpoints);
    snet_handle(core, SNET_LOAD, on_load, checkpoints);
    return core->rank == 0 ? snet_lead_open(checkpoints, error) : WEIR_OK;
}

void snet_checkpoints_free(struct snet_checkpoints *checkpoints)
{
    snet_store_free(&checkpoints->store);
    snet_tape_free(&checkpoints->copy);
    free(checkpoints->lead.unfetched);
    free(checkpoints->log.figures);
    if (checkpoints->core)
        pthread_mutex_destroy(&checkpoints->log.mutex);
}
