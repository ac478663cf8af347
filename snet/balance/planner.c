/* The thread that turns rounds of samples into plans of moves; office.h has the phases. */
#include "base/clock.h"
#include "base/error.h"
#include "snet/balance/assignments.h"
#include "snet/balance/state.h"
#include "snet/core/homes.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

static const double SHORTEST_ROUND = 0.02, ALERT_ROUND = 0.05, LONGEST_ROUND = 0.1;
enum { MOST_SIBLINGS = 4096 };

static double cpu_seconds(void)
{
    return (double)base_read_clock(CLOCK_THREAD_CPUTIME_ID) / BASE_SECOND;
}

int snet_enter_samples(weir_run *run, weir_error *error)
{
    struct snet_desk *desk = &run->steward->office->desk;
    struct snet_books *books = &run->steward->office->books;
    struct monitor_counters *counters = &books->counters;
    double seconds = desk->now - counters->seconds[MONITOR_WHOLE];
    monitor_counters_begin_round(counters, seconds);
    monitor_cluster_begin_round(&books->cluster, seconds, MONITOR_SHORTEST_MEMORY);
    books->rounds++;
    books->sample_bytes += base_words_count(&desk->samples) * sizeof(uint64_t);
    books->sampling_seconds = 0;

    struct base_reader words = {base_words_front(&desk->samples), base_words_count(&desk->samples),
                                desk->samples.failed};
    struct monitor_sample sample;
    while (words.left && snet_get_sample(run, &words, &sample)) {
        const struct monitor_rank_sample *rank = sample.rank;
        words.failed =
            !monitor_counters_add(counters, &sample, books->cluster.ranks[rank->rank].speed);
        monitor_cluster_add(&books->cluster, &sample);
        books->control[rank->rank] =
            (struct snet_control_traffic){rank->control_bytes, rank->control_messages};
        books->sampling_seconds = fmax(books->sampling_seconds, (double)rank->effort / BASE_SECOND);
    }
    monitor_timeline_add(&books->timeline,
                         (struct monitor_point){desk->now, counters->inputs[MONITOR_WHOLE],
                                                counters->outputs, counters->work[MONITOR_WHOLE]});
    return words.failed ? base_no_memory(error) : WEIR_OK;
}

int *snet_counters_homes(weir_run *run)
{
    const struct monitor_counters *counters = &run->steward->office->books.counters;
    int *homes = calloc(counters->task_count + 1, sizeof *homes);
    pthread_mutex_lock(&run->task_mutex);
    for (int i = 0; homes && i < counters->task_count; i++)
        homes[i] = snet_home(run, counters->tasks[i].id);
    pthread_mutex_unlock(&run->task_mutex);
    return homes;
}

static int *counters_pins(const weir_run *run, const int *homes)
{
    const struct monitor_counters *counters = &run->steward->office->books.counters;
    int *pins = homes ? calloc(counters->task_count + 1, sizeof *pins) : NULL;
    for (int i = 0; pins && i < counters->task_count; i++) {
        const struct monitor_task *task = &counters->tasks[i];
        pins[i] = run->graph->vertices[task->family]->stays ? homes[i] : task->pin;
    }
    return pins;
}

/* Tasks not yet in use that would start on a rank that is being emptied go to the others in turn.
 * An earlier assignment of the same task goes first, and so stands. */
static void assign_strays(weir_run *run, struct base_words *assignments)
{
    const struct snet_books *books = &run->steward->office->books;
    const struct monitor_rank *ranks = books->cluster.ranks;
    pthread_mutex_lock(&run->task_mutex);
    for (uint32_t task = 0; task < run->graph->task_count; task++) {
        if (!ranks[snet_home(run, task)].emptied || monitor_find_task(&books->counters, task) >= 0)
            continue;
        int to = (int)((task - snet_vertex_of(run->graph, task)->first_task) % run->ranks);
        for (int tried = 0; tried < run->ranks && ranks[to].emptied; tried++)
            to = (to + 1) % run->ranks;
        snet_put_assignment(assignments, task, to);
    }
    pthread_mutex_unlock(&run->task_mutex);
}

static void assignment(weir_run *run, const int *homes, const struct snet_advice *advice)
{
    struct snet_desk *desk = &run->steward->office->desk;
    const struct monitor_counters *counters = &run->steward->office->books.counters;
    struct snet_placed *known = calloc(counters->task_count, sizeof *known);
    for (int i = 0; known && i < counters->task_count; i++)
        known[i] = (struct snet_placed){counters->tasks[i].id, homes[i], advice->placement[i]};
    if (known)
        snet_assign_with_siblings(run->graph, known, counters->task_count, MOST_SIBLINGS,
                                  &desk->assignments);
    desk->assignments.failed |= !known;
    desk->reason = json_string(advice->reason);
    free(known);
}

static int consult(weir_run *run, weir_error *error)
{
    struct snet_office *office = run->steward->office;
    struct snet_books *books = &office->books;
    struct snet_desk *desk = &office->desk;
    int *homes = snet_counters_homes(run), *pins = counters_pins(run, homes);
    struct snet_question question = {&books->counters,
                                     &books->cluster,
                                     homes,
                                     pins,
                                     .moving = desk->moving || desk->stalled || !office->remapping,
                                     .insist = books->insist};
    struct snet_advice advice = {0};
    int status =
        pins ? snet_advise(&books->advisor, &question, &advice, error) : base_no_memory(error);
    if (status == WEIR_OK && advice.placement)
        assignment(run, homes, &advice);
    if (books->insist)
        assign_strays(run, &desk->assignments);
    books->insist = false;
    free(homes);
    free(pins);
    return status;
}

static void grant_wishes(struct snet_office *office)
{
    struct base_words none = office->desk.assignments;
    office->desk.assignments = office->books.wishes;
    office->books.wishes = none;
    office->desk.reason = json_string("the user asked for it");
    snet_policy_overruled(&office->books.advisor.policy, office->desk.now);
}

/* Rounds come quickly at first and while a decision is near, but never so that they cost much. */
static int64_t rest_after(const struct snet_office *office, double cost)
{
    const struct snet_policy *policy = &office->books.advisor.policy;
    bool alert = policy->on_trial || policy->loss > 0;
    double rest = fmax(office->desk.now / 16, SHORTEST_ROUND);
    rest = fmin(rest, alert ? ALERT_ROUND : LONGEST_ROUND);
    bool early = office->remapping && office->desk.now < 1;
    return (int64_t)(fmax(rest, cost * (alert || early ? 10 : 100)) * BASE_SECOND);
}

static int think(weir_run *run, weir_error *error)
{
    struct snet_office *office = run->steward->office;
    struct snet_books *books = &office->books;
    struct snet_desk *desk = &office->desk;
    double start = cpu_seconds(), searched = books->advisor.search_seconds;
    json_decref(desk->reason);
    desk->reason = NULL;
    if (snet_enter_samples(run, error))
        return WEIR_FAILED;
    if (!desk->stalled)
        monitor_cluster_correct(&books->cluster, books->counters.round_seconds);
    if (base_words_count(&books->wishes))
        grant_wishes(office);
    else if (!atomic_load(&office->closing) && consult(run, error))
        return WEIR_FAILED;
    double spent = cpu_seconds() - start;
    books->thinking_seconds += spent;
    spent -= books->advisor.search_seconds - searched;
    desk->rest = rest_after(office, spent + books->sampling_seconds);
    return desk->assignments.failed ? base_no_memory(error) : WEIR_OK;
}

static void *plan(void *argument)
{
    weir_run *run = argument;
    struct snet_office *office = run->steward->office;
    pthread_setname_np(pthread_self(), "weir planner");
    for (;;) {
        if (sem_wait(&office->doorbell) != 0)
            continue;
        if (atomic_load(&office->phase) != SNET_THINKING)
            return NULL;
        weir_error error;
        pthread_mutex_lock(&office->books.mutex);
        int status = think(run, &error);
        pthread_mutex_unlock(&office->books.mutex);
        if (status) {
            snet_fail(run, "%s", error.message);
            return NULL;
        }
        atomic_store(&office->phase, SNET_DECIDED);
    }
}

int snet_planner_start(weir_run *run, weir_error *error)
{
    struct snet_office *office = run->steward->office;
    if (atomic_load(&office->sampling))
        return WEIR_OK;
    if (atomic_load(&office->closing))
        return base_fail(error, "the run has ended");
    /* Tasks of which there is just one are listed even if no record reaches them. */
    for (uint32_t i = 0; i < run->graph->vertex_count; i++)
        if (!run->graph->vertices[i]->scope &&
            monitor_enter_task(&office->books.counters, run->graph->vertices[i]->first_task) < 0)
            return base_no_memory(error);
    int failure = lpel_start_thread(run->pool, &office->planner, plan, run);
    if (failure) {
        errno = failure;
        return base_fail(error, "cannot start a thread: %m");
    }
    atomic_store(&office->sampling, true);
    return WEIR_OK;
}

void snet_planner_stop(struct snet_office *office)
{
    if (atomic_exchange(&office->closing, true))
        return;
    /* Whoever is starting it holds the mutex. */
    pthread_mutex_lock(&office->books.mutex);
    bool started = atomic_load(&office->sampling);
    pthread_mutex_unlock(&office->books.mutex);
    if (started) {
        sem_post(&office->doorbell);
        pthread_join(office->planner, NULL);
    }
}
