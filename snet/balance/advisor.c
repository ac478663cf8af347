#include "snet/balance/advisor.h"

#include "base/clock.h"
#include "base/error.h"
#include "mapper/pool.h"
#include "monitor/speeds.h"
#include "snet/balance/objective.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A search may take this share of the time that it could save, within limits in seconds. */
static const double SEARCH_SHARE = 0.1, SHORTEST_SEARCH = 0.001, LONGEST_SEARCH = 0.05;

/* Below this share of the prediction, sources that are not held back are the limit. */
static const double AT_ITS_LIMIT = 0.85;

/* What the slowest rank turns out to lack, on average, if all tasks move at once. */
static const double SPEED_ERROR = 0.04;

/* Of the throughput, that a search may give up to move fewer tasks. */
static const double TOLERANCE = 0.003;

static const double GROWN = 1.1; /* times the tasks in use, which makes it another load */

/* Seconds to stop and start a task, and to save and load a byte. */
static const double MOVE_PER_TASK = 50e-6, MOVE_PER_BYTE = 2e-9;

static const double FIRST_WINDOW = 14600; /* bytes: the ten segments that TCP starts with */

double snet_cpu_seconds(void)
{
    return (double)base_read_clock(CLOCK_THREAD_CPUTIME_ID) / BASE_SECOND;
}

void snet_advisor_free(struct snet_advisor *advisor)
{
    free(advisor->proposal);
    free(advisor->former);
}

static bool extend(int **placement, int from, int to)
{
    int *longer = reallocarray(*placement, to, sizeof *longer);
    if (!longer)
        return false;
    for (int i = from; i < to; i++)
        longer[i] = -1;
    *placement = longer;
    return true;
}

static bool cover(struct snet_advisor *advisor, int count)
{
    if (count > advisor->count && !(extend(&advisor->proposal, advisor->count, count) &&
                                    extend(&advisor->former, advisor->count, count)))
        return false;
    advisor->count = count;
    return true;
}

static const struct snet_objective *objective_of(const struct snet_advisor *advisor)
{
    return snet_minimises_cut(advisor->algorithm) ? &snet_cut_objective
                                                  : &snet_throughput_objective;
}

static void watch_sources(struct snet_advisor *advisor, const struct snet_analysis *analysis)
{
    const struct monitor_counters *counters = analysis->question->counters;
    const struct monitor_cluster *cluster = analysis->question->cluster;
    bool any = false;
    for (int i = 0; i < cluster->rank_count; i++)
        any |= cluster->ranks[i].sources_left > 0;
    double work_rate = counters->work[MONITOR_RECENT] / counters->seconds[MONITOR_RECENT];
    advisor->source_limited =
        any && !monitor_holds_sources(cluster) &&
        work_rate < AT_ITS_LIMIT * analysis->present.throughput * analysis->weights.work;
    if (!any)
        return;
    /* Over about the last quarter of the input. */
    advisor->input_seconds = counters->seconds[MONITOR_WHOLE];
    advisor->mostly_limited += (advisor->source_limited - advisor->mostly_limited) *
                               fmin(4 * counters->round_seconds / advisor->input_seconds, 1);
}

static double longest_round_trip(const struct snet_question *question, const int *placement)
{
    const struct monitor_counters *counters = question->counters;
    double latency = 0;
    for (int i = 0; i < counters->stream_count; i++) {
        int from = placement[counters->streams[i].from], to = placement[counters->streams[i].to];
        if (from != to)
            latency = fmax(latency, monitor_link(question->cluster, from, to)->latency);
    }
    return 2 * latency;
}

/* The round trips that the streams on long links lose in getting up to speed again. What is in
 * flight doubles in each, from TCP's first window. */
static double ramp_round_trips(const struct snet_analysis *analysis, double round_trip)
{
    double bytes = monitor_average_bytes(&analysis->weights);
    double in_flight = bytes * analysis->present.throughput * round_trip;
    return fmin(log2(2 + in_flight / FIRST_WINDOW), MONITOR_RAMP_ROUND_TRIPS / 2.0);
}

/* A task's state and unread records cross a link, and the net soon waits for it. Tasks that go to
 * different ranks travel side by side. Long links cost more if they are in use before and after. */
static double move_seconds(const struct snet_analysis *analysis, const int *placement)
{
    const struct snet_question *question = analysis->question;
    double longest = 0, kept = fmin(longest_round_trip(question, question->homes),
                                    longest_round_trip(question, placement));
    double ramp = ramp_round_trips(analysis, kept);
    for (int rank = 0; rank < question->cluster->rank_count; rank++) {
        double seconds = 0, latency = 0;
        for (int i = 0; i < question->counters->task_count; i++) {
            if (placement[i] != rank || question->homes[i] == rank)
                continue;
            const struct monitor_task *task = &question->counters->tasks[i];
            const struct monitor_link *link =
                monitor_link(question->cluster, rank, question->homes[i]);
            seconds += MOVE_PER_TASK +
                       (task->state_bytes + task->unread_bytes) *
                           (MOVE_PER_BYTE + (link->bandwidth > 0 ? 1 / link->bandwidth : 0));
            latency = fmax(latency, link->latency);
        }
        longest = fmax(longest, seconds + latency + ramp * fmin(2 * latency, kept));
    }
    return longest;
}

/* What a task takes on another rank is known only through the ranks' speeds. */
static double risk(const struct snet_analysis *analysis, const int *placement)
{
    double moved = 0;
    for (int i = 0; i < analysis->weights.graph.task_count; i++)
        moved += placement[i] != analysis->question->homes[i]
                     ? analysis->weights.graph.tasks[i].seconds
                     : 0;
    return SPEED_ERROR * moved / analysis->weights.work;
}

struct choice {
    struct snet_appraisal appraisal;
    double benefit;
    bool any_gain; /* some candidate would be worth its moves, given time */
};

static bool propose(struct snet_advisor *advisor, struct snet_analysis *analysis, int number,
                    double seconds, int *placement)
{
    const mapper_options options = {.algorithm = advisor->algorithm,
                                    .seed = advisor->searches++,
                                    .tolerance = TOLERANCE,
                                    .step_limit = (int64_t)(seconds * MAPPER_STEPS_IN_A_SECOND)};
    double start = snet_cpu_seconds();
    bool made = analysis->status == WEIR_OK &&
                objective_of(advisor)->propose(analysis, number, &options, placement);
    advisor->searches -= !made;
    advisor->search_seconds += snet_cpu_seconds() - start;
    return made && analysis->status == WEIR_OK;
}

/* Leaves the candidate with the greatest benefit, if any has one, as the proposal. */
static struct choice choose(struct snet_advisor *advisor, struct snet_analysis *analysis)
{
    const struct snet_policy *policy = &advisor->policy;
    struct choice best = {0};
    double room = objective_of(advisor)->room(analysis);
    int *candidate = mapper_pool_take(analysis->weights.graph.pool, advisor->count, sizeof(int));
    if (!candidate)
        analysis->status = base_no_memory(analysis->error);
    if (!candidate || room <= snet_policy_margin(policy))
        return best;
    double seconds =
        fmin(fmax(SEARCH_SHARE * fmin(room, 1) * snet_policy_age(policy), SHORTEST_SEARCH),
             LONGEST_SEARCH);
    for (int number = 0; propose(advisor, analysis, number, seconds, candidate); number++) {
        if (memcmp(candidate, analysis->question->homes, advisor->count * sizeof *candidate) == 0)
            continue;
        struct snet_appraisal appraisal = objective_of(advisor)->appraise(analysis, candidate);
        double benefit = snet_policy_benefit(policy, appraisal.gain - risk(analysis, candidate),
                                             move_seconds(analysis, candidate));
        best.any_gain |= appraisal.gain > 2 * snet_policy_margin(policy);
        if (benefit > best.benefit) {
            best.appraisal = appraisal;
            best.benefit = benefit;
            memcpy(advisor->proposal, candidate, advisor->count * sizeof *candidate);
        }
    }
    return best;
}

static void adopt(struct snet_advisor *advisor, const struct snet_question *question,
                  const char *reason, struct snet_advice *advice)
{
    if (advisor->policy.promise == 0) /* or else two remappings will be judged as one */
        memcpy(advisor->former, question->homes, advisor->count * sizeof *advisor->former);
    advice->placement = advisor->proposal;
    snprintf(advice->reason, sizeof advice->reason, "%s", reason);
}

/* Returns whether the last remapping is taken back. */
static bool judge(struct snet_advisor *advisor, struct snet_analysis *analysis,
                  struct snet_advice *advice)
{
    const struct snet_question *question = analysis->question;
    if (advisor->policy.promise == 0 || !snet_policy_knows_rate(&advisor->policy))
        return false;
    /* Tasks that have appeared or been pinned since then stay where they are. */
    for (int i = 0; i < advisor->count; i++)
        if (advisor->former[i] < 0 || question->pins[i] >= 0)
            advisor->former[i] = question->homes[i];
    struct monitor_forecast former = {0};
    analysis->status = monitor_predict(&analysis->model, advisor->former, &former, analysis->error);
    struct snet_judgement judgement =
        snet_policy_judge(&advisor->policy, former.throughput * analysis->weights.work,
                          analysis->present.throughput * analysis->weights.work);
    if (!judgement.take_back || advisor->source_limited)
        return false;
    advice->placement = advisor->former;
    snprintf(advice->reason, sizeof advice->reason,
             "taken back: the last remapping promised %+.0f%% and gave %+.0f%%",
             100 * judgement.promise, 100 * judgement.outcome);
    return true;
}

/* In a deep net the first records take a while to reach every task. */
static bool has_grown(struct snet_advisor *advisor, const struct monitor_counters *counters)
{
    int before = advisor->tasks_in_use;
    advisor->tasks_in_use = 0;
    for (int i = 0; i < counters->task_count; i++)
        advisor->tasks_in_use += counters->tasks[i].records[MONITOR_WHOLE] > 0;
    return before && advisor->tasks_in_use > GROWN * before;
}

static void review(struct snet_advisor *advisor, struct snet_analysis *analysis,
                   struct snet_advice *advice)
{
    if (judge(advisor, analysis, advice)) {
        snet_policy_reviewed(&advisor->policy, 0, true);
        return;
    }
    struct choice choice = choose(advisor, analysis);
    if (choice.benefit > 0)
        adopt(advisor, analysis->question, choice.appraisal.reason, advice);
    snet_policy_reviewed(&advisor->policy, choice.appraisal.is_faster ? choice.appraisal.gain : 0,
                         choice.any_gain && choice.benefit == 0);
    if (has_grown(advisor, analysis->question->counters))
        snet_policy_restart(&advisor->policy);
}

/* A farm starts spread before anything is known of it, which is a loss if sending its records costs
 * rank 0 as much as working on them would. Its lanes have no state, and the reviews can spread them
 * again, so they come home at once and without a margin. */
static void recall_farms(struct snet_advisor *advisor, struct snet_analysis *analysis,
                         struct snet_advice *advice)
{
    const struct snet_question *question = analysis->question;
    const struct monitor_rank *first = &question->cluster->ranks[0];
    if (advisor->searches || question->moving || first->emptied || analysis->model.has_demands ||
        !monitor_is_burdened(first))
        return;
    bool any = false;
    for (int i = 0; i < advisor->count; i++) {
        if (question->homes[i] != 0 &&
            (question->pins[i] >= 0 || !question->counters->tasks[i].in_farm))
            return;
        any |= question->homes[i] != 0;
        advisor->proposal[i] = 0;
    }
    struct monitor_forecast alone;
    if (any &&
        !(analysis->status =
              monitor_predict(&analysis->model, advisor->proposal, &alone, analysis->error)) &&
        alone.throughput >= analysis->present.throughput)
        adopt(advisor, question, "sending the farm's records cost more than working on them",
              advice);
}

static void obey(struct snet_advisor *advisor, struct snet_analysis *analysis,
                 struct snet_advice *advice)
{
    snet_policy_overruled(&advisor->policy);
    if (propose(advisor, analysis, 0, LONGEST_SEARCH, advisor->proposal))
        adopt(advisor, analysis->question, "the user asked for a remapping", advice);
}

/* The rate says nothing of a placement until the streams on its long links are up to speed. */
static bool is_ramping(struct snet_advisor *advisor, const struct snet_question *question)
{
    double now = question->counters->seconds[MONITOR_WHOLE];
    if (question->moving)
        advisor->steady_from =
            now + MONITOR_RAMP_ROUND_TRIPS * longest_round_trip(question, question->homes);
    return now < advisor->steady_from;
}

static void deliberate(struct snet_advisor *advisor, struct snet_analysis *analysis,
                       struct snet_advice *advice)
{
    struct monitor_counters *counters = analysis->question->counters;
    struct snet_policy *policy = &advisor->policy;
    watch_sources(advisor, analysis);
    const struct snet_observation observation = {
        .now = counters->seconds[MONITOR_WHOLE],
        .elapsed = counters->round_seconds,
        .least_window = analysis->weights.memory,
        .work_rate = counters->round_work / counters->round_seconds,
        .strain = objective_of(advisor)->strain(analysis),
        .surprise = analysis->surprise,
        .moving = analysis->question->moving,
        .ramping = is_ramping(advisor, analysis->question),
        .has_slow_link = monitor_has_slow_link(analysis->question->cluster)};
    enum snet_occasion occasion = snet_policy_observe(policy, &observation);
    analysis->measured = snet_policy_rate(policy) / analysis->weights.work;
    if (occasion == SNET_REVIEW_DUE)
        review(advisor, analysis, advice);
    else if (objective_of(advisor) == &snet_throughput_objective)
        recall_farms(advisor, analysis, advice);
    if (occasion == SNET_LOAD_CHANGED) {
        monitor_counters_forget(counters);
        monitor_restart_spell(analysis->question->cluster, counters);
        monitor_cluster_forget(analysis->question->cluster);
    }
    if (occasion == SNET_TIME_TO_RETRY)
        monitor_retry_links(analysis->question->cluster);
}

int snet_advise(struct snet_advisor *advisor, const struct snet_question *question,
                struct snet_advice *advice, weir_error *error)
{
    struct monitor_counters *counters = question->counters;
    struct snet_analysis analysis = {advisor, question, .error = error};
    advice->placement = NULL;
    if (counters->task_count == 0)
        return WEIR_OK;
    analysis.surprise = monitor_learn_speeds(question->cluster, counters);
    if (monitor_weigh(counters, MONITOR_RECENT, &analysis.weights, error))
        return WEIR_FAILED;
    for (int i = 0; i < counters->task_count; i++)
        analysis.weights.graph.tasks[i].pin = question->pins[i];
    if (!cover(advisor, counters->task_count) ||
        !monitor_guess_unreached(&advisor->front, counters, &analysis.weights))
        analysis.status = base_no_memory(error);
    else if (!(analysis.status = monitor_model_create(&analysis.model, question->cluster,
                                                      &analysis.weights.graph, error))) {
        analysis.model.delays = &analysis.weights.delays;
        analysis.model.latency_aim = advisor->latency_aim;
        analysis.status =
            monitor_model_add_costs(&analysis.model, counters, error) ||
            monitor_predict(&analysis.model, question->homes, &analysis.present, error);
    }
    if (analysis.status == WEIR_OK && question->insist)
        obey(advisor, &analysis, advice);
    else if (analysis.status == WEIR_OK && analysis.weights.work > 0 && counters->round_seconds > 0)
        deliberate(advisor, &analysis, advice);
    counters->least_memory = analysis.weights.memory;
    counters->memory = fmax(snet_policy_window(&advisor->policy), analysis.weights.memory);
    monitor_model_free(&analysis.model);
    mapper_graph_free(&analysis.weights.graph);
    return analysis.status;
}
