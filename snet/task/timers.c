#include "snet/task/timers.h"

#include "base/clamp.h"
#include "base/clock.h"
#include "snet/task/call.h"
#include "snet/task/deadlines.h"
#include "snet/task/tasks.h"

/* Between two rounds of the alarms, so that dense timers are served several at a time. */
enum { LEAST_GAP = 200 * BASE_US };

/* Returns whether that changed it. */
static bool lower(_Atomic int64_t *time, int64_t to)
{
    for (int64_t seen = atomic_load(time); to < seen;)
        if (atomic_compare_exchange_weak(time, &seen, to))
            return true;
    return false;
}

/* ---- The task */

int weir_set_timer(weir_call *call, double seconds)
{
    const double longest = 1e9; /* about 32 years, which base_is_time admits */
    struct snet_instances *instances = &call->task->instances;
    if (!call->task->vertex->has_timer)
        return weir_fail(call, "it calls weir_set_timer, but has no `timer` hook");
    if (call->saved || call->saving_tape)
        return weir_fail(call, "weir_set_timer may not be used in `save`");
    if (!(seconds >= 0)) {
        snet_cancel_deadline(instances, call->state);
        return WEIR_OK;
    }
    int64_t delay = (int64_t)((seconds < longest ? seconds : longest) * BASE_SECOND);
    return snet_set_deadline(instances, call->state, base_now() + delay)
               ? WEIR_OK
               : weir_fail(call, "out of memory");
}

static void set_alarm(struct snet_timers *timers, struct snet_task *task, int64_t time)
{
    if (!atomic_exchange(&task->alarm, time)) {
        task->next_alarmed = atomic_load(&timers->first);
        while (!atomic_compare_exchange_weak(&timers->first, &task->next_alarmed, task))
            ;
    }
    if (lower(&timers->earliest, time) && !atomic_load(&timers->quiet))
        lpel_conductor_kick(timers->core->pool);
}

bool snet_serve_timers(struct snet_task *task, bool has_input)
{
    struct snet_timers *timers = &task->tasks->timers;
    int64_t next = snet_next_deadline(&task->instances);
    int64_t now =
        next < INT64_MAX && (has_input || !atomic_load(&timers->quiet)) ? base_now() : INT64_MIN;
    if (next > now) {
        if (!has_input) /* 0 is for a task that has had no alarm yet */
            set_alarm(timers, task, next ? next : 1);
        return has_input;
    }
    lpel_set_birth(&task->lpel, 0); /* no input causes what comes now */
    do {
        if (!snet_fire_timer(task, snet_take_deadline(&task->instances)))
            return false;
        lpel_count(&task->lpel);
    } while (!task->lpel.due && snet_next_deadline(&task->instances) < now);
    return true;
}

/* ---- The conductor */

static void ring_alarms(struct snet_timers *timers, int64_t now)
{
    int64_t earliest = INT64_MAX;
    atomic_store(&timers->earliest, INT64_MAX);
    for (struct snet_task *task = timers->first; task; task = task->next_alarmed) {
        int64_t alarm = atomic_load(&task->alarm);
        if (alarm > now) {
            earliest = base_min(earliest, alarm);
        } else { /* the task sets it again after any wake */
            atomic_store(&task->alarm, INT64_MAX);
            lpel_wake(&task->lpel, NULL);
        }
    }
    lower(&timers->earliest, earliest);
    timers->last_round = now;
}

static int64_t next_round(const struct snet_timers *timers)
{
    return base_max(atomic_load(&timers->earliest), timers->last_round + LEAST_GAP);
}

int64_t snet_timers_poll(struct snet_timers *timers, int64_t now)
{
    if (!timers->in_use)
        return BASE_SECOND;
    if (!timers->told && !atomic_load(&timers->sources->left)) {
        timers->told = true;
        snet_begin(timers->core, SNET_INPUT_ENDED);
        snet_send(timers->core, 0);
    }
    if (atomic_load(&timers->quiet))
        return BASE_SECOND;
    if (now >= next_round(timers))
        ring_alarms(timers, now);
    return base_min(next_round(timers), now + BASE_SECOND) - now;
}

void snet_timers_hold(struct snet_timers *timers, bool held)
{
    atomic_store(&timers->quiet, held || timers->stopped);
    if (timers->in_use && !held)
        lpel_conductor_kick(timers->core->pool);
}

static void on_input_ended(void *module, struct snet_incoming *message)
{
    struct snet_timers *timers = module;
    struct snet_core *core = timers->core;
    if ((message->words.failed |= core->rank != 0 || timers->ranks_ended == core->ranks) ||
        ++timers->ranks_ended < core->ranks)
        return;
    snet_begin(core, SNET_TIMERS_STOP);
    snet_send_to_all(core);
}

static void on_stop(void *module, struct snet_incoming *message)
{
    struct snet_timers *timers = module;
    if ((message->words.failed |= message->from != 0 || !timers->told))
        return;
    timers->stopped = true;
    atomic_store(&timers->quiet, true);
}

void snet_timers_open(struct snet_timers *timers, struct snet_core *core,
                      const struct snet_sources *sources)
{
    timers->core = core;
    timers->sources = sources;
    timers->earliest = INT64_MAX;
    for (uint32_t i = 0; i < core->graph->vertex_count; i++)
        timers->in_use |= core->graph->vertices[i]->has_timer;
    snet_handle(core, SNET_INPUT_ENDED, on_input_ended, timers);
    snet_handle(core, SNET_TIMERS_STOP, on_stop, timers);
}
