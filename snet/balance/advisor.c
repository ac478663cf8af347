#include "snet/balance/advisor.h"

#include "base/clock.h"
#include "base/error.h"
#include "mapper/pool.h"
#include "monitor/weights.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double SEARCH_SECONDS = 0.02, SEARCH_SECONDS_PER_TASK = 5e-6;
static const double AT_ITS_LIMIT = 0.85;  /* of the predicted throughput */
static const double BETTER = 1.01;        /* what a new proposal must gain on the one in hand */
static const double LEANER = 1.02;        /* what having much less traffic counts for */
static const double FARM_NOISE = 0.3;     /* the gain that chance alone can make a farm promise */
static const double PAYBACK_SECONDS = 10; /* in which dearer moves must have paid */

/* What one question is answered from. A failure is kept, and makes the later steps do nothing. */
struct analysis {
    struct snet_advisor *advisor;
    const struct snet_question *question;
    struct monitor_weights weights;
    struct monitor_model model;
    struct monitor_forecast present;
    double now, measured; /* in the units of the forecasts */
    int *candidate;
    double *farm_lead; /* by rank: its work in farms, less its other work */
    bool balances_itself;
    int status;
    weir_error *error;
};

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

static void copy(const struct analysis *analysis, int *to, const int *from)
{
    memcpy(to, from, analysis->advisor->count * sizeof *to);
}

/* Leaves where they are the tasks that have appeared, or been pinned, since it was made. */
static int *updated(const struct analysis *analysis, int *placement)
{
    for (int i = 0; i < analysis->advisor->count; i++)
        if (placement[i] < 0 || analysis->question->pins[i] >= 0)
            placement[i] = analysis->question->homes[i];
    return placement;
}

static struct monitor_forecast predict(struct analysis *analysis, const int *placement)
{
    struct monitor_forecast forecast = {0};
    if (analysis->status == WEIR_OK)
        analysis->status = monitor_predict(&analysis->model, placement, &forecast, analysis->error);
    return forecast;
}

static double gain_over(double throughput, double base)
{
    return throughput == base ? 0 : fmin(throughput / base - 1, 1e6);
}

/* `used` is the measured share of the predicted throughput. */
static bool source_limits(const struct monitor_cluster *cluster, double used)
{
    bool any = false;
    for (int i = 0; i < cluster->rank_count; i++) {
        const struct monitor_rank *rank = &cluster->ranks[i];
        if (rank->recent.held > rank->recent.seconds / 10)
            return false;
        any |= rank->sources_left > 0;
    }
    return any && used < AT_ITS_LIMIT;
}

static bool input_ended(const struct monitor_cluster *cluster)
{
    for (int i = 0; i < cluster->rank_count; i++)
        if (cluster->ranks[i].sources_left)
            return false;
    return true;
}

static void watch_sources(struct analysis *analysis)
{
    struct snet_advisor *advisor = analysis->advisor;
    const struct monitor_cluster *cluster = analysis->question->cluster;
    advisor->source_limited =
        source_limits(cluster, analysis->measured / analysis->present.throughput);
    if (input_ended(cluster))
        return;
    double weight = fmin(4 * analysis->question->counters->round_seconds / analysis->now, 1);
    advisor->mostly_limited += (advisor->source_limited - advisor->mostly_limited) * weight;
    advisor->input_seconds = analysis->now;
}

static bool is_gathered(const struct analysis *analysis, const int *placement)
{
    for (int i = 0; i < analysis->advisor->count; i++)
        if (placement[i] != 0 && analysis->question->pins[i] < 0)
            return false;
    return true;
}

/* Whether the net is well short of the model for a reason that the model lacks, such as latency. */
static bool falls_short(const struct analysis *analysis)
{
    double calm = analysis->now - analysis->advisor->policy.last_move;
    return calm > 2 * analysis->weights.memory &&
           analysis->measured < AT_ITS_LIMIT * analysis->present.throughput;
}

/* Whether every rank works mostly on whole lanes of a farm. Their entry then evens the load out by
 * itself, and their weights show only how the latest records happened to fall. */
static bool balances_itself(const struct analysis *analysis)
{
    const struct monitor_counters *counters = analysis->question->counters;
    const struct monitor_cluster *cluster = analysis->question->cluster;
    const int *homes = analysis->question->homes;
    for (int i = 0; i < counters->stream_count; i++) {
        int from = counters->streams[i].from, to = counters->streams[i].to;
        if (counters->tasks[from].in_farm && counters->tasks[to].in_farm &&
            homes[from] != homes[to])
            return false;
    }
    for (int i = 0; i < counters->task_count; i++) {
        const struct monitor_task *task = &counters->tasks[i];
        analysis->farm_lead[homes[i]] += (task->in_farm ? 1 : -1) * task->work[MONITOR_RECENT];
    }
    for (int rank = 0; rank < cluster->rank_count; rank++)
        if (!cluster->ranks[rank].emptied && analysis->farm_lead[rank] <= 0)
            return false;
    return true;
}

/* The present placement is at least as fast as it is measured to be. And what the model says of one
 * rank can be trusted even when what it says of the present cannot. */
static double gain_of(struct analysis *analysis, const int *placement)
{
    if (memcmp(placement, analysis->question->homes,
               analysis->advisor->count * sizeof *placement) == 0)
        return 0;
    bool gathered = is_gathered(analysis, placement);
    double present = gathered && falls_short(analysis)
                         ? analysis->measured
                         : fmax(analysis->present.throughput, analysis->measured);
    double gain = gain_over(predict(analysis, placement).throughput, present);
    return analysis->balances_itself && !gathered ? gain - FARM_NOISE : gain;
}

/* State is saved, sent and loaded, and the net soon waits for the task that it belongs to. */
static double move_seconds(const struct analysis *analysis, const int *placement)
{
    static const double PER_TASK = 50e-6, PER_BYTE = 2e-9;
    const struct snet_question *question = analysis->question;
    double seconds = 0;
    for (int i = 0; i < analysis->advisor->count; i++) {
        if (placement[i] == question->homes[i])
            continue;
        double bandwidth =
            monitor_link(question->cluster, placement[i], question->homes[i])->bandwidth;
        seconds += PER_TASK + question->counters->tasks[i].state_bytes *
                                  (PER_BYTE + (bandwidth > 0 ? 1 / bandwidth : 0));
    }
    return seconds;
}

static void search(struct analysis *analysis, const int *from)
{
    struct snet_advisor *advisor = analysis->advisor;
    int64_t start = base_read_clock(CLOCK_THREAD_CPUTIME_ID);
    if (analysis->status == WEIR_OK)
        analysis->status = monitor_search(&analysis->model, from, advisor->searches++,
                                          SEARCH_SECONDS + SEARCH_SECONDS_PER_TASK * advisor->count,
                                          analysis->candidate, analysis->error);
    double cost = (double)(base_read_clock(CLOCK_THREAD_CPUTIME_ID) - start) / BASE_SECOND;
    advisor->search_seconds += cost;
    advisor->last_search_cost =
        advisor->last_search == analysis->now ? advisor->last_search_cost + cost : cost;
    advisor->last_search = analysis->now;
    advisor->predicted_at_search = analysis->present.throughput * analysis->weights.work;
}

/* Searching takes a fifth of a core at most while things change, and next to nothing otherwise. */
static bool search_is_due(const struct analysis *analysis)
{
    const struct snet_advisor *advisor = analysis->advisor;
    double margin = snet_policy_margin(&advisor->policy, analysis->now);
    double room =
        gain_over(analysis->present.bound, fmax(analysis->present.throughput, analysis->measured));
    if (room <= margin + (analysis->balances_itself ? FARM_NOISE : 0))
        return false;
    double predicted = analysis->present.throughput * analysis->weights.work;
    bool changing = advisor->policy.loss > 0 ||
                    fabs(gain_over(predicted, advisor->predicted_at_search)) > margin;
    double rest = changing ? 5 : analysis->now - advisor->policy.upheaval < 2 ? 25 : 200;
    rest = fmax(rest, 10 / room); /* and at most a tenth of what it could gain */
    return analysis->now - advisor->last_search >= rest * advisor->last_search_cost;
}

/* Traffic tends to cost more than the model knows, in caches and in page faults. */
static bool is_much_leaner(struct analysis *analysis, const int *placement, const int *than)
{
    return predict(analysis, placement).traffic < 0.7 * predict(analysis, than).traffic;
}

/* Makes the candidate the proposal if it is better than the one in hand, whose gain is `*best`. */
static void offer(struct analysis *analysis, double *best)
{
    struct snet_advisor *advisor = analysis->advisor;
    if (analysis->status)
        return;
    double gain = gain_of(analysis, analysis->candidate), needed = BETTER;
    if (advisor->has_proposal) {
        if (is_much_leaner(analysis, analysis->candidate, advisor->proposal))
            needed /= LEANER;
        else if (is_much_leaner(analysis, advisor->proposal, analysis->candidate))
            needed *= LEANER;
        double dearer =
            move_seconds(analysis, analysis->candidate) - move_seconds(analysis, advisor->proposal);
        needed += fmax(dearer, 0) / PAYBACK_SECONDS;
    }
    if (gain > 0 && 1 + gain > (1 + *best) * needed) {
        copy(analysis, advisor->proposal, analysis->candidate);
        advisor->has_proposal = true;
        *best = gain;
    }
}

/* Returns the gain of the proposal that was in hand before this round. A fresh one would be fitted
 * to the noise in the very weights that it was judged by. */
static double review_proposal(struct analysis *analysis)
{
    struct snet_advisor *advisor = analysis->advisor;
    double held =
        advisor->has_proposal ? gain_of(analysis, updated(analysis, advisor->proposal)) : 0;
    advisor->has_proposal = held > 0;
    double best = fmax(held, 0);
    if (search_is_due(analysis)) {
        search(analysis, analysis->question->homes);
        offer(analysis, &best);
        /* Moving few tasks can leave a ragged cut, which a fresh start would not have. */
        if (best > snet_policy_margin(&advisor->policy, analysis->now)) {
            search(analysis, NULL);
            offer(analysis, &best);
        }
    }
    if ((falls_short(analysis) || analysis->balances_itself) &&
        !analysis->question->cluster->ranks[0].emptied) {
        memset(analysis->candidate, 0, advisor->count * sizeof *analysis->candidate);
        updated(analysis, analysis->candidate);
        offer(analysis, &best);
    }
    return held;
}

static void explain(struct analysis *analysis, struct snet_advice *advice)
{
    double percent = 100 * gain_of(analysis, advice->placement);
    if (falls_short(analysis) && is_gathered(analysis, advice->placement))
        snprintf(advice->reason, sizeof advice->reason,
                 "the ranks were waiting for one another; one alone should be %.0f%% faster",
                 percent);
    else
        snprintf(advice->reason, sizeof advice->reason,
                 "%s was the limit; this placement should be %.0f%% faster",
                 analysis->present.bottleneck.words, percent);
}

static void act(struct analysis *analysis, enum snet_verdict verdict, struct snet_advice *advice)
{
    struct snet_advisor *advisor = analysis->advisor;
    const struct snet_question *question = analysis->question;
    if (verdict == SNET_ADOPT) {
        copy(analysis, advisor->former, question->homes);
        advisor->has_proposal = false;
        advice->placement = advisor->proposal;
        explain(analysis, advice);
        for (int i = 0; i < advisor->count; i++) {
            struct monitor_task *task = &question->counters->tasks[i];
            monitor_expect_visit(task, advisor->proposal[i]);
            /* The records that a farm deals to one lane may be unlike those it had before. */
            if (!advisor->policy.promise.steady || task->in_farm ||
                advisor->proposal[i] == question->homes[i])
                task->visit.expected = 0;
        }
    } else if (verdict != SNET_STAY) {
        monitor_learn_speeds(question->cluster, question->counters);
    }
    if (verdict == SNET_TAKE_BACK) {
        advice->placement = advisor->former;
        snprintf(advice->reason, sizeof advice->reason,
                 "taken back: the last remapping promised %+.0f%% and gave %+.0f%%",
                 100 * advisor->policy.promise.gain, 100 * advisor->policy.outcome);
    }
}

static void deliberate(struct analysis *analysis, struct snet_advice *advice)
{
    struct snet_advisor *advisor = analysis->advisor;
    const struct monitor_counters *counters = analysis->question->counters;
    struct snet_situation situation = {
        .now = analysis->now,
        .elapsed = counters->round_seconds,
        .memory = analysis->weights.memory,
        .work_rate = counters->round_work / counters->round_seconds,
        .predicted = analysis->present.throughput * analysis->weights.work,
        .work_per_input = analysis->weights.per_input ? analysis->weights.work : 0,
        .moving = analysis->question->moving,
        .source_limited = advisor->source_limited,
        .input_ended = input_ended(analysis->question->cluster)};
    if (advisor->policy.on_trial) {
        situation.gain = gain_over(predict(analysis, updated(analysis, advisor->former)).throughput,
                                   analysis->present.throughput);
    } else if (!situation.moving && !situation.source_limited) {
        situation.gain = review_proposal(analysis);
        if (advisor->has_proposal)
            situation.move_seconds = move_seconds(analysis, advisor->proposal);
    }
    if (analysis->status == WEIR_OK)
        act(analysis, snet_policy_decide(&advisor->policy, &situation), advice);
}

static void obey(struct analysis *analysis, struct snet_advice *advice)
{
    struct snet_advisor *advisor = analysis->advisor;
    search(analysis, analysis->question->homes);
    copy(analysis, advisor->proposal, analysis->candidate);
    advisor->has_proposal = false;
    snet_policy_overruled(&advisor->policy, analysis->now);
    advice->placement = advisor->proposal;
    snprintf(advice->reason, sizeof advice->reason, "the user asked for a remapping");
}

static void answer(struct analysis *analysis, struct snet_advice *advice)
{
    const struct snet_question *question = analysis->question;
    const struct monitor_counters *counters = question->counters;
    for (int i = 0; i < counters->task_count; i++)
        analysis->model.graph.tasks[i].pin = question->pins[i];
    analysis->status =
        monitor_predict(&analysis->model, question->homes, &analysis->present, analysis->error);
    if (analysis->status == WEIR_OK && question->insist) {
        obey(analysis, advice);
    } else if (analysis->status == WEIR_OK && analysis->weights.work > 0 &&
               counters->round_seconds > 0) {
        analysis->measured = counters->work[MONITOR_RECENT] / counters->seconds[MONITOR_RECENT] /
                             analysis->weights.work;
        analysis->balances_itself = analysis->present.bottleneck.kind != MAPPER_LINK_BOTTLENECK &&
                                    analysis->present.bottleneck.kind != MAPPER_NIC_BOTTLENECK &&
                                    balances_itself(analysis);
        watch_sources(analysis);
        deliberate(analysis, advice);
    }
}

int snet_advise(struct snet_advisor *advisor, const struct snet_question *question,
                struct snet_advice *advice, weir_error *error)
{
    struct monitor_counters *counters = question->counters;
    struct analysis analysis = {advisor, question, .now = counters->seconds[MONITOR_WHOLE],
                                .error = error};
    advice->placement = NULL;
    if (counters->task_count == 0)
        return WEIR_OK;
    if (monitor_weigh(counters, MONITOR_RECENT, &analysis.weights, error))
        return WEIR_FAILED;
    counters->memory = analysis.weights.memory;
    if (!MAPPER_ARRAY(analysis.weights.graph.pool, analysis.candidate, counters->task_count) ||
        !MAPPER_ARRAY(analysis.weights.graph.pool, analysis.farm_lead,
                      question->cluster->rank_count) ||
        !cover(advisor, counters->task_count))
        analysis.status = base_no_memory(error);
    else
        analysis.status = monitor_model_create(&analysis.model, question->cluster,
                                               &analysis.weights.graph, error);
    if (analysis.status == WEIR_OK)
        answer(&analysis, advice);
    monitor_model_free(&analysis.model);
    mapper_graph_free(&analysis.weights.graph);
    return analysis.status;
}
