/* Rank 0's side of checkpoint.h: when to take a checkpoint, and its steps. */
#include "base/clamp.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/number.h"
#include "snet/protocol/checkpoint.h"

#include <stdlib.h>
#include <string.h>

/* A net may be unable to rest until more input comes, so an attempt is given up after this long.
 * The time doubles with each failure in a row, so that long calls are waited for in the end. */
enum { FIRST_PATIENCE = BASE_SECOND };
#define WARNING_PATIENCE (4 * (int64_t)BASE_SECOND)
#define LONGEST_TIME (INT64_MAX / 4)

static void send_step(struct snet_checkpoints *checkpoints, enum snet_step_of_checkpoint step)
{
    struct base_words *message = snet_begin(checkpoints->core, SNET_STEP);
    base_put(message, step);
    base_put(message, checkpoints->lead.wave_number);
    snet_send_to_all(checkpoints->core);
}

static int64_t interval(const struct snet_core *core)
{
    double time = core->options.checkpoint_every * BASE_SECOND;
    return time < 0 || time > (double)LONGEST_TIME ? LONGEST_TIME : (int64_t)time;
}

/* The run has at least as long to itself as the attempt took, whatever the interval. */
static void end_attempt(struct snet_checkpoints *checkpoints, int64_t wait)
{
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    int64_t now = base_now();
    lead->stage = SNET_BETWEEN;
    lead->earliest = now + (now - lead->began);
    lead->due = lead->began + wait;
    snet_termination_hold(checkpoints->termination, false);
}

static void end_pause(struct snet_checkpoints *checkpoints)
{
    send_step(checkpoints, SNET_GO_STEP);
    checkpoints->lead.pause = base_now() - checkpoints->lead.paused_at;
    snet_migration_hold(checkpoints->migration, false);
}

/* ---- Waves */

static void send_wave(struct snet_checkpoints *checkpoints)
{
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    lead->wave_number++;
    lead->answers_due = checkpoints->core->ranks;
    lead->wave = (struct snet_wave){.passive = true};
    send_step(checkpoints, SNET_PAUSE_STEP);
}

static void await_rest(struct snet_checkpoints *checkpoints, enum snet_checkpoint_stage stage)
{
    checkpoints->lead.stage = stage;
    checkpoints->lead.last_wave = (struct snet_wave){.sent = UINT64_MAX};
    send_wave(checkpoints);
}

static void give_up(struct snet_checkpoints *checkpoints, int64_t wait)
{
    checkpoints->lead.answers_due = 0;
    end_pause(checkpoints);
    end_attempt(checkpoints, wait);
}

static void start_saving(struct snet_checkpoints *checkpoints)
{
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    lead->stage = SNET_SAVING;
    lead->answers_due = checkpoints->core->ranks;
    lead->coverage = (struct snet_coverage){0};
    lead->spoilt = false;
    lead->patience = FIRST_PATIENCE;
    send_step(checkpoints, SNET_SAVE_STEP);
    snet_store_start(&checkpoints->store, snet_store_write);
}

static void go_on_at_rest(struct snet_checkpoints *checkpoints)
{
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    if (lead->stage == SNET_SUSPENDING) {
        snet_stop(checkpoints->core, WEIR_SUSPENDED,
                  "suspended at a checkpoint; the same command resumes from it");
    } else if (lead->stage == SNET_RESTORING) {
        send_step(checkpoints, SNET_COMMIT_STEP);
        end_pause(checkpoints);
        lead->began = base_now();
        end_attempt(checkpoints, interval(checkpoints->core));
    } else if (lead->wave.passive) {
        start_saving(checkpoints);
    } else {
        give_up(checkpoints, interval(checkpoints->core)); /* it may stay so until the end */
    }
}

static void on_rest(void *module, struct snet_incoming *message)
{
    struct snet_checkpoints *checkpoints = module;
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    struct base_reader *words = &message->words;
    uint64_t number = base_get(words), sent = base_get(words), received = base_get(words);
    bool may_save = base_get(words);
    /* An answer may cross the end of an attempt that was given up. */
    if (words->failed || number != lead->wave_number || !lead->answers_due ||
        (words->failed |= lead->stage == SNET_SAVING))
        return;
    struct snet_wave *wave = &lead->wave, *last = &lead->last_wave;
    *wave =
        (struct snet_wave){wave->sent + sent, wave->received + received, wave->passive && may_save};
    if (--lead->answers_due > 0)
        return;
    if (wave->sent == wave->received && wave->sent == last->sent &&
        wave->received == last->received) {
        go_on_at_rest(checkpoints);
    } else {
        *last = *wave;
        send_wave(checkpoints);
    }
}

/* ---- Saving and writing */

static void on_saved(void *module, struct snet_incoming *message)
{
    struct snet_checkpoint_lead *lead = &((struct snet_checkpoints *)module)->lead;
    struct base_reader *words = &message->words;
    if ((words->failed |= lead->stage != SNET_SAVING || !lead->answers_due))
        return;
    lead->unfetched[message->from] = base_get_below(words, 1ULL << 48);
    lead->coverage.inputs += base_get(words);
    lead->spoilt |= base_get(words) != 0;
    lead->answers_due--;
}

static void pass_to_store(struct snet_checkpoints *checkpoints, weir_field *bytes)
{
    if (snet_store_add(&checkpoints->store, (struct snet_store_piece){.bytes = bytes}))
        lpel_wake(&checkpoints->store.task, NULL);
}

static void start_writing(struct snet_checkpoints *checkpoints)
{
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    struct snet_store *store = &checkpoints->store;
    checkpoints->count(checkpoints->context, &lead->coverage);
    store->coverage = lead->coverage;
    store->spoilt = lead->spoilt;
    store->expected = 0;
    for (int rank = 0; rank < checkpoints->core->ranks; rank++)
        store->expected += lead->unfetched[rank];
    pass_to_store(checkpoints, weir_field_new(NULL, 0));
    lead->stage = SNET_WRITING;
    lead->fetching = 0;
    lead->keeps_paused = atomic_exchange(&checkpoints->suspend_requested, false);
    if (lead->keeps_paused) /* that request may have come since the attempt began */
        lead->serving = atomic_load(&checkpoints->requests);
    else
        end_pause(checkpoints);
}

/* Pieces from two ranks would come in any order. */
static void fetch(struct snet_checkpoints *checkpoints)
{
    struct snet_core *core = checkpoints->core;
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    while (!lead->in_flight && lead->fetching + 1 < core->ranks && !lead->unfetched[lead->fetching])
        lead->fetching++;
    for (uint64_t *left = &lead->unfetched[lead->fetching];
         *left && lead->in_flight + snet_store_queued(&checkpoints->store) < SNET_STORE_WINDOW;
         lead->in_flight++) {
        *left -= *left < SNET_TAPE_PIECE ? *left : SNET_TAPE_PIECE;
        snet_begin(core, SNET_FETCH);
        snet_send(core, lead->fetching);
    }
}

static void on_piece(void *module, struct snet_incoming *message)
{
    struct snet_checkpoints *checkpoints = module;
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    if ((message->words.failed |= lead->stage != SNET_WRITING || !lead->in_flight ||
                                  message->from != lead->fetching || !message->attachments_left))
        return;
    lead->in_flight--;
    pass_to_store(checkpoints, snet_detach(message));
}

static void log_outcome(struct snet_checkpoints *checkpoints)
{
    const struct snet_checkpoint_lead *lead = &checkpoints->lead;
    struct snet_checkpoint_log *log = &checkpoints->log;
    pthread_mutex_lock(&log->mutex);
    if (!(log->failure = checkpoints->store.failure)) {
        log->latest = lead->coverage;
        log->figures[log->count++ % SNET_CHECKPOINTS_LOGGED] = (struct snet_checkpoint_figures){
            lead->paused_at - checkpoints->core->started, lead->pause, checkpoints->store.bytes};
    }
    log->served = lead->serving;
    pthread_mutex_unlock(&log->mutex);
}

static void conclude(struct snet_checkpoints *checkpoints)
{
    struct snet_core *core = checkpoints->core;
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    int failure = checkpoints->store.failure;
    log_outcome(checkpoints);
    if (failure)
        snet_warn(core, "%s: cannot write a checkpoint: %s; the job goes on without it",
                  core->options.checkpoint, strerror(failure));
    else
        send_step(checkpoints, SNET_COMMIT_STEP);
    if (lead->keeps_paused && !failure) {
        await_rest(checkpoints, SNET_SUSPENDING);
        return;
    }
    if (lead->keeps_paused)
        end_pause(checkpoints);
    end_attempt(checkpoints, interval(core));
}

/* ---- Resuming */

static void send_loads(struct snet_checkpoints *checkpoints)
{
    struct snet_core *core = checkpoints->core;
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    bool all_read = atomic_load(&checkpoints->store.done); /* first: no piece is added after it */
    for (struct snet_store_piece piece; lead->in_flight < SNET_STORE_WINDOW &&
                                        (piece = snet_store_take(&checkpoints->store)).bytes;
         lead->in_flight++) {
        struct base_words *message = snet_begin(core, SNET_LOAD);
        base_put(message, piece.task);
        base_put(message, piece.instances);
        snet_attach(core, piece.bytes);
        snet_send(core, snet_home(core, piece.task));
        lpel_wake(&checkpoints->store.task, NULL);
    }
    /* A `load` may print. */
    if (all_read && !lead->in_flight && snet_status_of(core) == WEIR_OK &&
        snet_output_rewind(checkpoints->store.output)) {
        send_step(checkpoints, SNET_RESTORE_STEP);
        await_rest(checkpoints, SNET_RESTORING);
    }
}

static void on_loaded(void *module, struct snet_incoming *message)
{
    struct snet_checkpoint_lead *lead = &((struct snet_checkpoints *)module)->lead;
    if (!(message->words.failed |= lead->stage != SNET_LOADING || !lead->in_flight))
        lead->in_flight--;
}

/* ---- When */

static void on_suspend(void *checkpoints, struct snet_incoming *message)
{
    (void)message;
    snet_request_checkpoint(checkpoints, true);
}

/* Returns how long it is until the next attempt, if none starts now. */
static int64_t start_if_due(struct snet_checkpoints *checkpoints, int64_t now)
{
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    uint64_t requests = atomic_load(&checkpoints->requests);
    bool wanted = requests != checkpoints->log.served;
    int64_t start = wanted ? lead->earliest : base_max(lead->earliest, lead->due);
    if (now < start || atomic_load(&checkpoints->tasks->sources.draining))
        return now < start ? start - now : BASE_SECOND;
    lead->stage = SNET_AWAITING_MOVES;
    lead->began = now;
    lead->serving = requests;
    snet_termination_hold(checkpoints->termination, true);
    snet_migration_hold(checkpoints->migration, true);
    return 0;
}

static int64_t watch_patience(struct snet_checkpoints *checkpoints, int64_t now)
{
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    if (now < lead->paused_at + lead->patience)
        return lead->paused_at + lead->patience - now;
    if (lead->patience >= WARNING_PATIENCE)
        snet_warn(checkpoints->core,
                  "no checkpoint was taken, as the net did not come to rest in %lld s; a box may "
                  "be in a long call, or a loop inside an ordered combinator",
                  (long long)(lead->patience / BASE_SECOND));
    lead->patience *= 2;
    give_up(checkpoints, 0);
    return 0;
}

int64_t snet_lead_poll(struct snet_checkpoints *checkpoints, int64_t now)
{
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    switch (lead->stage) {
    case SNET_BETWEEN:
        return start_if_due(checkpoints, now);
    case SNET_AWAITING_MOVES:
        if (snet_moves_under_way(checkpoints->migration))
            break;
        lead->paused_at = now;
        await_rest(checkpoints, SNET_PAUSING);
        return 0;
    case SNET_PAUSING:
        return watch_patience(checkpoints, now);
    case SNET_SAVING:
        if (lead->answers_due || !atomic_load(&checkpoints->store.is_cut))
            break;
        start_writing(checkpoints);
        return 0;
    case SNET_WRITING:
        if (!atomic_load(&checkpoints->store.done)) {
            fetch(checkpoints);
            break;
        }
        conclude(checkpoints);
        return 0;
    case SNET_LOADING:
        send_loads(checkpoints);
        break;
    default:
        break;
    }
    return BASE_SECOND;
}

void snet_lead_start(struct snet_checkpoints *checkpoints)
{
    struct snet_checkpoint_lead *lead = &checkpoints->lead;
    lead->patience = FIRST_PATIENCE;
    lead->due = base_now() + interval(checkpoints->core);
    if (!checkpoints->resumes) {
        snet_output_rewind(checkpoints->store.output);
        return;
    }
    lead->stage = SNET_LOADING;
    snet_termination_hold(checkpoints->termination, true);
    snet_migration_hold(checkpoints->migration, true);
    snet_store_start(&checkpoints->store, snet_store_read);
}

int snet_lead_open(struct snet_checkpoints *checkpoints, weir_error *error)
{
    struct snet_core *core = checkpoints->core;
    struct snet_checkpoint_log *log = &checkpoints->log;
    snet_handle(core, SNET_REST, on_rest, checkpoints);
    snet_handle(core, SNET_SAVED, on_saved, checkpoints);
    snet_handle(core, SNET_PIECE_OF_COPY, on_piece, checkpoints);
    snet_handle(core, SNET_LOADED, on_loaded, checkpoints);
    snet_handle(core, SNET_SUSPEND, on_suspend, checkpoints);
    log->resumed = log->latest = checkpoints->store.coverage;
    checkpoints->lead.unfetched = calloc(core->ranks, sizeof *checkpoints->lead.unfetched);
    log->figures = calloc(SNET_CHECKPOINTS_LOGGED, sizeof *log->figures);
    return checkpoints->lead.unfetched && log->figures ? WEIR_OK : base_no_memory(error);
}
