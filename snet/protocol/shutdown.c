/* Stopping every rank, after a success or a failure. ending.h has the protocol. */
#include "base/clock.h"
#include "base/error.h"
#include "snet/balance/balancer.h"
#include "snet/metrics/timings.h"
#include "snet/protocol/termination.h"
#include "snet/run/host.h"
#include "snet/task/output.h"

enum {
    VERDICT_PATIENCE = 2 * BASE_SECOND, /* for rank 0 to answer the news of a failure */
    FAILED_PATIENCE = 2 * BASE_SECOND   /* for the other ranks to close after one */
};

/* Rank 0 may be writing its files meanwhile. */
#define PATIENCE (600 * (int64_t)BASE_SECOND)

static void set_outcome(weir_run *run, int status, const char *message, bool overrule)
{
    pthread_mutex_lock(&run->mutex);
    if (!run->decided && (overrule || run->status == WEIR_OK)) {
        run->decided = overrule;
        base_fail(&run->error, "%s", message);
        run->status = status;
    }
    pthread_mutex_unlock(&run->mutex);
    lpel_pool_cancel(run->pool);
}

void snet_stop(weir_run *run, int status, const char *message)
{
    set_outcome(run, status, message, false);
}

int snet_fail(weir_run *run, const char *format, ...)
{
    weir_error error;
    va_list arguments;
    va_start(arguments, format);
    base_vfail(&error, format, arguments);
    va_end(arguments);
    snet_stop(run, WEIR_FAILED, error.message);
    return WEIR_FAILED;
}

void snet_warn(weir_run *run, const char *format, ...)
{
    weir_error warning;
    va_list arguments;
    va_start(arguments, format);
    base_vfail(&warning, format, arguments);
    va_end(arguments);
    if (run->options.warn)
        run->options.warn(warning.message, run->options.warn_context);
}

/* These few words decide whether the other ranks stop, so they get a second chance. */
static void send_outcome(weir_run *run, enum snet_message_kind kind, int to)
{
    for (int attempt = 0; attempt < 2; attempt++) {
        struct base_words *message = snet_begin(run, kind);
        pthread_mutex_lock(&run->mutex);
        base_put(message, run->status);
        base_put_text(message, run->status == WEIR_OK ? "" : run->error.message);
        pthread_mutex_unlock(&run->mutex);
        if (snet_try_send(run, to, NULL) == WEIR_OK)
            return;
    }
}

static void give_verdict(weir_run *run)
{
    pthread_mutex_lock(&run->mutex);
    run->decided = run->ending->stopped = true;
    pthread_mutex_unlock(&run->mutex);
    for (int rank = 1; rank < run->ranks; rank++)
        send_outcome(run, SNET_STOP, rank);
}

void snet_send_done(weir_run *run)
{
    run->ending->done_sent = true;
    snet_begin(run, SNET_DONE);
    snet_send_to_all(run);
}

/* What these messages cause cannot be undone, so each must be right to its end. */
static bool is_sound(struct snet_incoming *message, bool expected)
{
    return !(message->words.failed |= !expected || message->words.left);
}

void snet_on_failed(weir_run *run, struct snet_incoming *message)
{
    int status = (int)base_get_below(&message->words, WEIR_END);
    const char *text = base_get_text(&message->words);
    if (is_sound(message, status != WEIR_OK))
        snet_stop(run, status, text);
}

/* At rest with a task still waiting for room, nothing can ever give it any. */
static void check_for_deadlock(weir_run *run)
{
    char waits[sizeof(weir_error)];
    if (lpel_pool_describe_waits(run->pool, waits, sizeof waits))
        snet_fail(run, "deadlock: %s", waits);
}

void snet_on_done(weir_run *run, struct snet_incoming *message)
{
    if (!is_sound(message, message->from == 0 && !run->ending->left))
        return;
    run->ending->left = true;
    uint64_t dropped = 0;
    for (const struct snet_task *task = run->first_task; task; task = task->next)
        dropped += lpel_peek(&task->waiting);
    check_for_deadlock(run);
    snet_steward_leave(run);
    snet_observer_leave(run);
    if (run->status != WEIR_OK)
        return;
    base_put(snet_begin(run, SNET_GOODBYE), dropped);
    snet_send(run, 0);
}

void snet_on_stop(weir_run *run, struct snet_incoming *message)
{
    int status = (int)base_get_below(&message->words, WEIR_END);
    const char *text = base_get_text(&message->words);
    if (!is_sound(message, message->from == 0 && (status != WEIR_OK || run->ending->left)))
        return;
    set_outcome(run, status, text, true); /* even over a cancel that came too late */
    run->ending->stopped = true;
}

/* The output gets its name last, so that it never stands beside a failure. */
static void conclude(weir_run *run)
{
    uint64_t dropped = run->ending->dropped;
    if (dropped)
        snet_warn(run, "the input ended with %llu record%s still waiting in synchrocells; dropped",
                  (unsigned long long)dropped, dropped == 1 ? "" : "s");
    weir_error error;
    if (snet_steward_conclude(run, &error) != WEIR_OK ||
        snet_output_commit(run->output, &error) != WEIR_OK)
        snet_fail(run, "%s", error.message);
}

void snet_on_goodbye(weir_run *run, struct snet_incoming *message)
{
    struct snet_ending *ending = run->ending;
    ending->dropped += base_get(&message->words);
    if (!is_sound(message, run->rank == 0 && ending->done_sent))
        return;
    if (++ending->goodbyes < run->ranks || run->status != WEIR_OK)
        return;
    conclude(run);
    give_verdict(run);
}

static void spread_failure(weir_run *run, int64_t now)
{
    struct snet_ending *ending = run->ending;
    run->wire->deaf = true;
    ending->failed_at = now;
    if (run->rank == 0)
        give_verdict(run);
    else
        send_outcome(run, SNET_FAILED, 0);
}

bool snet_stopping_poll(weir_run *run, int64_t now)
{
    struct snet_ending *ending = run->ending;
    if (!ending->failed_at && !ending->stopped && atomic_load(&run->cancel_requested))
        snet_stop(run, WEIR_CANCELLED, "the run was cancelled");
    if (!ending->failed_at && !ending->stopped && run->status != WEIR_OK)
        spread_failure(run, now);
    bool given_up =
        run->wire->broken || (ending->failed_at && now - ending->failed_at > VERDICT_PATIENCE);
    if (!ending->stopped && !given_up)
        return false;

    run->wire->deaf = true;
    pthread_mutex_lock(&run->mutex);
    run->unannounced = !ending->stopped;
    run->decided = true;
    run->over = true;
    pthread_cond_broadcast(&run->ended);
    pthread_mutex_unlock(&run->mutex);
    snet_host_notify(run->host);

    transport_close(run->transport, run->status == WEIR_OK ? PATIENCE : FAILED_PATIENCE);
    run->transport = NULL;
    return true;
}

bool snet_await_end(weir_run *run, int64_t patience)
{
    struct timespec until = base_timespec(base_now() + patience);
    pthread_mutex_lock(&run->mutex);
    for (int late = 0; !run->over && !late;)
        late = patience < 0
                   ? pthread_cond_wait(&run->ended, &run->mutex)
                   : pthread_cond_clockwait(&run->ended, &run->mutex, CLOCK_MONOTONIC, &until);
    bool over = run->over;
    pthread_mutex_unlock(&run->mutex);
    return over;
}
