/* The thread that turns rounds of samples into plans of moves; state.h has the phases. */
#include "base/clock.h"
#include "base/error.h"
#include "snet/balance/assignments.h"
#include "snet/balance/state.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

/* Seconds. A shorter round would be mostly time slices, and a longer one slow to show a change. */
static const double SHORTEST_ROUND = 0.02, LONGEST_ROUND = 0.1;
static const double REVIEWING_SHARE = 0.1,
                    SETTLED_SHARE = 0.01; /* of a core, that rounds may take */
enum {
    ROUNDS_IN_AGE = 16,  /* so that there are eight between two reviews, to show the noise */
    MOST_SIBLINGS = 4096 /* unused lanes in one plan */
};

static int *list_pins(const struct snet_balancer *balancer, const int *homes)
{
    const struct monitor_counters *counters = &balancer->statistics->counters;
    int *pins = homes ? calloc(counters->task_count + 1, sizeof *pins) : NULL;
    for (int i = 0; pins && i < counters->task_count; i++) {
        const struct monitor_task *task = &counters->tasks[i];
        pins[i] = balancer->core->graph->vertices[task->family]->stays ? homes[i] : task->pin;
    }
    return pins;
}

/* Tasks not yet in use that would start on a rank that is being emptied go to the others in turn.
 * An earlier assignment of the same task goes first, and so stands. */
static void assign_strays(struct snet_balancer *balancer, struct base_words *assignments)
{
    struct snet_core *core = balancer->core;
    const struct snet_statistics *statistics = balancer->statistics;
    const struct monitor_rank *ranks = statistics->cluster.ranks;
    for (uint32_t task = 0; task < core->graph->task_count; task++) {
        if (!ranks[snet_home(core, task)].emptied ||
            monitor_find_task(&statistics->counters, task) >= 0)
            continue;
        int to = (int)((task - snet_vertex_of(core->graph, task)->first_task) % core->ranks);
        for (int tried = 0; tried < core->ranks && ranks[to].emptied; tried++)
            to = (to + 1) % core->ranks;
        snet_put_assignment(assignments, task, to);
    }
}

static void write_plan(struct snet_balancer *balancer, const int *homes,
                       const struct snet_advice *advice)
{
    struct snet_round *round = &balancer->round;
    const struct monitor_counters *counters = &balancer->statistics->counters;
    struct snet_placed *known = calloc(counters->task_count, sizeof *known);
    for (int i = 0; known && i < counters->task_count; i++)
        known[i] = (struct snet_placed){counters->tasks[i].id, homes[i], advice->placement[i]};
    if (known)
        snet_assign_with_siblings(balancer->core->graph, known, counters->task_count, MOST_SIBLINGS,
                                  &round->plan);
    round->plan.failed |= !known;
    round->reason = json_string(advice->reason);
    free(known);
}

static int consult(struct snet_balancer *balancer, weir_error *error)
{
    struct snet_statistics *statistics = balancer->statistics;
    struct snet_round *round = &balancer->round;
    int *homes = snet_statistics_homes(statistics), *pins = list_pins(balancer, homes);
    struct snet_question question = {&statistics->counters,
                                     &statistics->cluster,
                                     homes,
                                     pins,
                                     .moving =
                                         round->moving || round->stalled || !balancer->remapping,
                                     .insist = balancer->remap_requested};
    struct snet_advice advice = {0};
    int status =
        pins ? snet_advise(&balancer->advisor, &question, &advice, error) : base_no_memory(error);
    if (status == WEIR_OK && advice.placement)
        write_plan(balancer, homes, &advice);
    if (balancer->remap_requested)
        assign_strays(balancer, &round->plan);
    balancer->remap_requested = false;
    free(homes);
    free(pins);
    return status;
}

static void take_requests(struct snet_balancer *balancer)
{
    struct base_words none = balancer->round.plan;
    balancer->round.plan = balancer->requested;
    balancer->requested = none;
    balancer->round.reason = json_string("the user asked for it");
    snet_policy_overruled(&balancer->advisor.policy);
}

/* Rounds come quickly while the load is young, but never so that they cost much. */
static int64_t interval_after(const struct snet_balancer *balancer, double cost)
{
    const struct snet_policy *policy = &balancer->advisor.policy;
    bool reviewing = balancer->remapping && !policy->settled;
    double age = balancer->round.samples.time - policy->changed_at;
    double interval = fmin(fmax(age / ROUNDS_IN_AGE, SHORTEST_ROUND), LONGEST_ROUND);
    return (int64_t)(fmax(interval, cost / (reviewing ? REVIEWING_SHARE : SETTLED_SHARE)) *
                     BASE_SECOND);
}

static int plan_round(struct snet_balancer *balancer, weir_error *error)
{
    struct snet_statistics *statistics = balancer->statistics;
    struct snet_round *round = &balancer->round;
    double start = snet_cpu_seconds(), searched = balancer->advisor.search_seconds;
    json_decref(round->reason);
    round->reason = NULL;
    if (snet_statistics_add(statistics, &round->samples, error))
        return WEIR_FAILED;
    if (!round->stalled)
        monitor_cluster_correct(&statistics->cluster, statistics->counters.round_seconds);
    if (base_words_count(&balancer->requested))
        take_requests(balancer);
    else if (!atomic_load(&balancer->stopped) && consult(balancer, error))
        return WEIR_FAILED;
    double spent = snet_cpu_seconds() - start;
    balancer->planner_seconds += spent;
    spent -= balancer->advisor.search_seconds - searched;
    round->interval = interval_after(balancer, spent + statistics->sampling_seconds);
    return round->plan.failed ? base_no_memory(error) : WEIR_OK;
}

static void *planner_main(void *argument)
{
    struct snet_balancer *balancer = argument;
    pthread_setname_np(pthread_self(), "weir planner");
    for (;;) {
        if (sem_wait(&balancer->doorbell) != 0)
            continue;
        if (atomic_load(&balancer->phase) != SNET_PLANNING)
            return NULL;
        weir_error error;
        pthread_mutex_lock(&balancer->statistics->mutex);
        int status = plan_round(balancer, &error);
        pthread_mutex_unlock(&balancer->statistics->mutex);
        if (status) {
            snet_fail(balancer->core, "%s", error.message);
            return NULL;
        }
        atomic_store(&balancer->phase, SNET_PLANNED);
    }
}

static int start_planner(struct snet_balancer *balancer, weir_error *error)
{
    if (atomic_load(&balancer->stopped))
        return base_fail(error, "the run has ended");
    if (snet_statistics_list_single_tasks(balancer->statistics, error))
        return WEIR_FAILED;
    if ((errno =
             lpel_start_thread(balancer->core->pool, &balancer->planner, planner_main, balancer)))
        return base_fail(error, "cannot start a thread: %m");
    atomic_store(&balancer->started, true);
    return WEIR_OK;
}

int snet_balancer_start(struct snet_balancer *balancer, weir_error *error)
{
    pthread_mutex_lock(&balancer->statistics->mutex);
    int status = atomic_load(&balancer->started) ? WEIR_OK : start_planner(balancer, error);
    pthread_mutex_unlock(&balancer->statistics->mutex);
    return status;
}

void snet_planner_stop(struct snet_balancer *balancer)
{
    if (atomic_exchange(&balancer->stopped, true))
        return;
    /* Whoever is starting it holds the mutex. */
    pthread_mutex_lock(&balancer->statistics->mutex);
    bool started = atomic_load(&balancer->started);
    pthread_mutex_unlock(&balancer->statistics->mutex);
    if (started) {
        sem_post(&balancer->doorbell);
        pthread_join(balancer->planner, NULL);
    }
}
