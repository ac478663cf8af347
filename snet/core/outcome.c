#include "snet/core/outcome.h"

#include "base/clock.h"
#include "base/error.h"
#include "snet/core/core.h"

void snet_outcome_open(struct snet_outcome *outcome)
{
    pthread_mutex_init(&outcome->mutex, NULL);
    pthread_cond_init(&outcome->ended, NULL);
}

void snet_outcome_free(struct snet_outcome *outcome)
{
    pthread_mutex_destroy(&outcome->mutex);
    pthread_cond_destroy(&outcome->ended);
}

static void set_outcome(struct snet_core *core, int status, const char *message, bool is_verdict)
{
    struct snet_outcome *outcome = &core->outcome;
    pthread_mutex_lock(&outcome->mutex);
    if (!outcome->decided && (is_verdict || outcome->status == WEIR_OK)) {
        outcome->decided = is_verdict;
        base_fail(&outcome->error, "%s", message);
        outcome->status = status;
    }
    pthread_mutex_unlock(&outcome->mutex);
    if (core->pool)
        lpel_pool_cancel(core->pool);
}

void snet_stop(struct snet_core *core, int status, const char *message)
{
    set_outcome(core, status, message, false);
}

void snet_outcome_accept(struct snet_core *core, int status, const char *message)
{
    set_outcome(core, status, message, true);
}

int snet_fail(struct snet_core *core, const char *format, ...)
{
    weir_error error;
    va_list arguments;
    va_start(arguments, format);
    base_vfail(&error, format, arguments);
    va_end(arguments);
    snet_stop(core, WEIR_FAILED, error.message);
    return WEIR_FAILED;
}

void snet_outcome_decide(struct snet_outcome *outcome)
{
    pthread_mutex_lock(&outcome->mutex);
    outcome->decided = true;
    pthread_mutex_unlock(&outcome->mutex);
}

void snet_outcome_end(struct snet_outcome *outcome, bool announced)
{
    pthread_mutex_lock(&outcome->mutex);
    outcome->unannounced = !announced;
    outcome->decided = true;
    outcome->over = true;
    pthread_cond_broadcast(&outcome->ended);
    pthread_mutex_unlock(&outcome->mutex);
}

int snet_outcome_read(struct snet_outcome *outcome, weir_error *error)
{
    pthread_mutex_lock(&outcome->mutex);
    int status = outcome->status;
    if (status != WEIR_OK && error)
        *error = outcome->error;
    pthread_mutex_unlock(&outcome->mutex);
    return status;
}

bool snet_await_end(struct snet_outcome *outcome, int64_t patience)
{
    struct timespec until = base_timespec(base_now() + patience);
    pthread_mutex_lock(&outcome->mutex);
    for (int late = 0; !outcome->over && !late;)
        late = patience < 0 ? pthread_cond_wait(&outcome->ended, &outcome->mutex)
                            : pthread_cond_clockwait(&outcome->ended, &outcome->mutex,
                                                     CLOCK_MONOTONIC, &until);
    bool over = outcome->over;
    pthread_mutex_unlock(&outcome->mutex);
    return over;
}

void snet_warn(const struct snet_core *core, const char *format, ...)
{
    weir_error warning;
    va_list arguments;
    va_start(arguments, format);
    base_vfail(&warning, format, arguments);
    va_end(arguments);
    if (core->options.warn)
        core->options.warn(warning.message, core->options.warn_context);
}

void snet_pass_warning(const char *message, void *core)
{
    snet_warn(core, "%s", message);
}
