#include "snet/protocol/shutdown.h"

#include "base/clock.h"

#include <assert.h>

enum {
    VERDICT_PATIENCE = 2 * BASE_SECOND, /* for rank 0 to answer the news of a failure */
    FAILED_PATIENCE = 2 * BASE_SECOND   /* for the other ranks to close after one */
};

/* For the others to close after a success. One that falls silent then has done its work. */
static int64_t patience_after_success(const struct snet_core *core)
{
    const double longest = 600, limit = core->options.silence_limit;
    return (int64_t)((limit > 0 && limit < longest ? limit : longest) * BASE_SECOND);
}

/* These few words decide whether the other ranks stop, so they get a second chance. */
static void send_outcome(struct snet_core *core, enum snet_message_kind kind, int to)
{
    weir_error error = {""};
    int status = snet_outcome_read(&core->outcome, &error);
    for (int attempt = 0; attempt < 2; attempt++) {
        struct base_words *message = snet_begin(core, kind);
        base_put(message, status);
        base_put_text(message, error.message);
        if (snet_try_send(core, to, NULL) == WEIR_OK)
            return;
    }
}

static void give_verdict(struct snet_shutdown *shutdown)
{
    struct snet_core *core = shutdown->core;
    assert(core->rank == 0);
    snet_outcome_decide(&core->outcome);
    shutdown->stopped = true;
    for (int rank = 1; rank < core->ranks; rank++)
        send_outcome(core, SNET_STOP, rank);
}

void snet_shutdown_succeed(struct snet_shutdown *shutdown)
{
    assert(shutdown->core->rank == 0 && !shutdown->done_sent);
    shutdown->done_sent = true;
    snet_begin(shutdown->core, SNET_DONE);
    snet_send_to_all(shutdown->core);
}

/* What these messages cause cannot be undone, so each must be right to its end. */
static bool is_sound(struct snet_incoming *message, bool expected)
{
    return !(message->words.failed |= !expected || message->words.left);
}

static int get_status(struct base_reader *words)
{
    uint64_t status = base_get(words);
    return (words->failed |= status >= WEIR_END && status != WEIR_SUSPENDED) ? 0 : (int)status;
}

static void on_failed(void *module, struct snet_incoming *message)
{
    struct snet_shutdown *shutdown = module;
    int status = get_status(&message->words);
    const char *text = base_get_text(&message->words);
    if (is_sound(message, status != WEIR_OK))
        snet_stop(shutdown->core, status, text);
}

/* At rest with a task still waiting for room, nothing can ever give it any. */
static void check_for_deadlock(struct snet_core *core)
{
    char waits[sizeof(weir_error)];
    if (lpel_pool_describe_waits(core->pool, waits, sizeof waits))
        snet_fail(core, "deadlock: %s", waits);
}

static void on_done(void *module, struct snet_incoming *message)
{
    struct snet_shutdown *shutdown = module;
    struct snet_core *core = shutdown->core;
    if (!is_sound(message, message->from == 0 && !shutdown->left))
        return;
    shutdown->left = true;
    uint64_t dropped = 0;
    for (const struct snet_task *task = shutdown->tasks->first; task; task = task->next)
        dropped += lpel_peek(&task->waiting);
    check_for_deadlock(core);
    shutdown->hooks.leave(shutdown->hooks.context);
    snet_commit_prepare(&shutdown->commit);
    if (snet_status_of(core) != WEIR_OK)
        return;
    struct base_words *goodbye = snet_begin(core, SNET_GOODBYE);
    base_put(goodbye, dropped);
    base_put(goodbye, atomic_load(&shutdown->tasks->sources.cut_short));
    snet_send(core, 0);
}

static void on_stop(void *module, struct snet_incoming *message)
{
    struct snet_shutdown *shutdown = module;
    int status = get_status(&message->words);
    const char *text = base_get_text(&message->words);
    if (!is_sound(message, message->from == 0 && (status != WEIR_OK || shutdown->left)))
        return;
    snet_outcome_accept(shutdown->core, status, text); /* even over a cancel that came too late */
    shutdown->stopped = true;
}

static void conclude(struct snet_shutdown *shutdown)
{
    uint64_t dropped = shutdown->dropped;
    if (dropped)
        snet_warn(shutdown->core,
                  "the input ended with %llu record%s still waiting in synchrocells; dropped",
                  (unsigned long long)dropped, dropped == 1 ? "" : "s");
    weir_error error;
    if (shutdown->hooks.conclude(shutdown->hooks.context, &error) != WEIR_OK)
        snet_fail(shutdown->core, "%s", error.message);
}

static void on_goodbye(void *module, struct snet_incoming *message)
{
    struct snet_shutdown *shutdown = module;
    struct snet_core *core = shutdown->core;
    shutdown->dropped += base_get(&message->words);
    shutdown->cut_short |= base_get(&message->words) != 0;
    if (!is_sound(message,
                  core->rank == 0 && shutdown->done_sent && shutdown->goodbyes < core->ranks))
        return;
    if (++shutdown->goodbyes < core->ranks || snet_status_of(core) != WEIR_OK)
        return;
    conclude(shutdown);
    snet_commit_start(&shutdown->commit);
}

static void on_committed(void *module)
{
    struct snet_shutdown *shutdown = module;
    weir_error error;
    if (shutdown->hooks.commit(shutdown->hooks.context, &error) != WEIR_OK)
        snet_fail(shutdown->core, "%s", error.message);
    give_verdict(shutdown);
}

void snet_shutdown_open(struct snet_shutdown *shutdown, struct snet_core *core,
                        struct snet_tasks *tasks, struct snet_shutdown_hooks hooks)
{
    *shutdown = (struct snet_shutdown){.core = core, .tasks = tasks, .hooks = hooks};
    snet_handle(core, SNET_DONE, on_done, shutdown);
    snet_handle(core, SNET_GOODBYE, on_goodbye, shutdown);
    snet_handle(core, SNET_FAILED, on_failed, shutdown);
    snet_handle(core, SNET_STOP, on_stop, shutdown);
    snet_commit_open(&shutdown->commit, core, &tasks->staged, on_committed, shutdown);
}

void snet_shutdown_free(struct snet_shutdown *shutdown)
{
    snet_commit_free(&shutdown->commit);
}

void snet_request_cancel(struct snet_shutdown *shutdown)
{
    atomic_store(&shutdown->cancel_requested, true);
    lpel_conductor_kick(shutdown->core->pool);
}

bool snet_shutdown_begun(const struct snet_shutdown *shutdown)
{
    return snet_status_of(shutdown->core) != WEIR_OK || shutdown->left || shutdown->done_sent;
}

/* Rank 0 may take any time over its files, so a rank that has left stops watching it. */
bool snet_shutdown_awaits_peers(const struct snet_shutdown *shutdown)
{
    return snet_status_of(shutdown->core) == WEIR_OK &&
           !(shutdown->core->rank == 0 ? shutdown->stopped : shutdown->left);
}

static void spread_failure(struct snet_shutdown *shutdown, int64_t now)
{
    snet_wire_stop(&shutdown->core->wire);
    shutdown->failed_at = now;
    if (shutdown->core->rank == 0)
        give_verdict(shutdown);
    else
        send_outcome(shutdown->core, SNET_FAILED, 0);
}

bool snet_shutdown_poll(struct snet_shutdown *shutdown, int64_t now)
{
    struct snet_core *core = shutdown->core;
    if (!shutdown->failed_at && !shutdown->stopped) {
        if (atomic_load(&shutdown->cancel_requested))
            snet_stop(core, WEIR_CANCELLED, "the run was cancelled");
        if (snet_status_of(core) != WEIR_OK)
            spread_failure(shutdown, now);
    }
    bool given_up =
        core->wire.broken || (shutdown->failed_at && now - shutdown->failed_at > VERDICT_PATIENCE);
    if (!shutdown->stopped && !given_up)
        return false;

    snet_wire_stop(&core->wire);
    snet_staged_settle(&shutdown->tasks->staged,
                       shutdown->stopped && snet_status_of(core) == WEIR_OK);
    snet_outcome_end(&core->outcome, shutdown->stopped);
    shutdown->hooks.ended(shutdown->hooks.context);
    snet_wire_close(&core->wire, snet_status_of(core) == WEIR_OK ? patience_after_success(core)
                                                                 : FAILED_PATIENCE);
    return true;
}
