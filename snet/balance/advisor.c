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
struct study {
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

static void copy(const struct study *study, int *to, const int *from)
{
    memcpy(to, from, study->advisor->count * sizeof *to);
}

/* Leaves where they are the tasks that have appeared, or been pinned, since it was made. */
static int *updated(const struct study *study, int *placement)
{
    for (int i = 0; i < study->advisor->count; i++)
        if (placement[i] < 0 || study->question->pins[i] >= 0)
            placement[i] = study->question->homes[i];
    return placement;
}

static struct monitor_forecast predict(struct study *study, const int *placement)
{
    struct monitor_forecast forecast = {0};
    if (study->status == WEIR_OK)
        study->status = monitor_predict(&study->model, placement, &forecast, study->error);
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

static void watch_sources(struct study *study)
{
    struct snet_advisor *advisor = study->advisor;
    const struct monitor_cluster *cluster = study->question->cluster;
    advisor->source_limited = source_limits(cluster, study->measured / study->present.throughput);
    if (input_ended(cluster))
        return;
    double weight = fmin(4 * study->question->counters->round_seconds / study->now, 1);
    advisor->mostly_limited += (advisor->source_limited - advisor->mostly_limited) * weight;
    advisor->input_seconds = study->now;
}

static bool is_gathered(const struct study *study, const int *placement)
{
    for (int i = 0; i < study->advisor->count; i++)
        if (placement[i] != 0 && study->question->pins[i] < 0)
            return false;
    return true;
}

/* Whether the net is well short of the model for a reason that the model lacks, such as latency. */
static bool falls_short(const struct study *study)
{
    double calm = study->now - study->advisor->policy.last_move;
    return calm > 2 * study->weights.memory &&
           study->measured < AT_ITS_LIMIT * study->present.throughput;
}

/* Whether every rank works mostly on whole lanes of a farm. Their entry then evens the load out by
 * itself, and their weights show only how the latest records happened to fall. */
static bool balances_itself(const struct study *study)
{
    const struct monitor_counters *counters = study->question->counters;
    const struct monitor_cluster *cluster = study->question->cluster;
    const int *homes = study->question->homes;
    for (int i = 0; i < counters->stream_count; i++) {
        int from = counters->streams[i].from, to = counters->streams[i].to;
        if (counters->tasks[from].in_farm && counters->tasks[to].in_farm &&
            homes[from] != homes[to])
            return false;
    }
    for (int i = 0; i < counters->task_count; i++) {
        const struct monitor_task *task = &counters->tasks[i];
        study->farm_lead[homes[i]] += (task->in_farm ? 1 : -1) * task->work[MONITOR_RECENT];
    }
    for (int rank = 0; rank < cluster->rank_count; rank++)
        if (!cluster->ranks[rank].emptied && study->farm_lead[rank] <= 0)
            return false;
    return true;
}

/* The present placement is at least as fast as it is measured to be. And what the model says of one
 * rank can be trusted even when what it says of the present cannot. */
static double gain_of(struct study *study, const int *placement)
{
    if (memcmp(placement, study->question->homes, study->advisor->count * sizeof *placement) == 0)
        return 0;
    bool gathered = is_gathered(study, placement);
    double present = gathered && falls_short(study)
                         ? study->measured
                         : fmax(study->present.throughput, study->measured);
    double gain = gain_over(predict(study, placement).throughput, present);
    return study->balances_itself && !gathered ? gain - FARM_NOISE : gain;
}

/* State is saved, sent and loaded, and the net soon waits for the task that it belongs to. */
static double move_seconds(const struct study *study, const int *placement)
{
    static const double PER_TASK = 50e-6, PER_BYTE = 2e-9;
    const struct snet_question *question = study->question;
    double seconds = 0;
    for (int i = 0; i < study->advisor->count; i++) {
        if (placement[i] == question->homes[i])
            continue;
        double bandwidth =
            monitor_link(question->cluster, placement[i], question->homes[i])->bandwidth;
        seconds += PER_TASK + question->counters->tasks[i].state_bytes *
                                  (PER_BYTE + (bandwidth > 0 ? 1 / bandwidth : 0));
    }
    return seconds;
}

static void search(struct study *study, const int *from)
{
    struct snet_advisor *advisor = study->advisor;
    int64_t start = base_read_clock(CLOCK_THREAD_CPUTIME_ID);
    if (study->status == WEIR_OK)
        study->status = monitor_search(&study->model, from, advisor->searches++,
                                       SEARCH_SECONDS + SEARCH_SECONDS_PER_TASK * advisor->count,
                                       study->candidate, study->error);
    double cost = (double)(base_read_clock(CLOCK_THREAD_CPUTIME_ID) - start) / BASE_SECOND;
    advisor->search_seconds += cost;
    advisor->last_search_cost =
        advisor->last_search == study->now ? advisor->last_search_cost + cost : cost;
    advisor->last_search = study->now;
    advisor->predicted_at_search = study->present.throughput * study->weights.work;
}

/* Searching takes a fifth of a core at most while things change, and next to nothing otherwise. */
static bool search_is_due(const struct study *study)
{
    const struct snet_advisor *advisor = study->advisor;
    double margin = snet_policy_margin(&advisor->policy, study->now);
    double room = gain_over(study->present.bound, fmax(study->present.throughput, study->measured));
    if (room <= margin + (study->balances_itself ? FARM_NOISE : 0))
        return false;
    double predicted = study->present.throughput * study->weights.work;
    bool changing = advisor->policy.loss > 0 ||
                    fabs(gain_over(predicted, advisor->predicted_at_search)) > margin;
    double rest = changing ? 5 : study->now - advisor->policy.upheaval < 2 ? 25 : 200;
    return study->now - advisor->last_search >= rest * advisor->last_search_cost;
}

/* Traffic tends to cost more than the model knows, in caches and in page faults. */
static bool is_much_leaner(struct study *study, const int *placement, const int *than)
{
    return predict(study, placement).traffic < 0.7 * predict(study, than).traffic;
}

/* Makes the candidate the proposal if it is better than the one in hand, whose gain is `*best`. */
static void offer(struct study *study, double *best)
{
    struct snet_advisor *advisor = study->advisor;
    if (study->status)
        return;
    double gain = gain_of(study, study->candidate), needed = BETTER;
    if (advisor->has_proposal) {
        if (is_much_leaner(study, study->candidate, advisor->proposal))
            needed /= LEANER;
        else if (is_much_leaner(study, advisor->proposal, study->candidate))
            needed *= LEANER;
        double dearer =
            move_seconds(study, study->candidate) - move_seconds(study, advisor->proposal);
        needed += fmax(dearer, 0) / PAYBACK_SECONDS;
    }
    if (gain > 0 && 1 + gain > (1 + *best) * needed) {
        copy(study, advisor->proposal, study->candidate);
        advisor->has_proposal = true;
        *best = gain;
    }
}

/* Returns the gain of the proposal that was in hand before this round. A fresh one would be fitted
 * to the noise in the very weights that it was judged by. */
static double review_proposal(struct study *study)
{
    struct snet_advisor *advisor = study->advisor;
    double held = advisor->has_proposal ? gain_of(study, updated(study, advisor->proposal)) : 0;
    advisor->has_proposal = held > 0;
    double best = fmax(held, 0);
    if (search_is_due(study)) {
        search(study, study->question->homes);
        offer(study, &best);
        /* Moving few tasks can leave a ragged cut, which a fresh start would not have. */
        if (best > snet_policy_margin(&advisor->policy, study->now)) {
            search(study, NULL);
            offer(study, &best);
        }
    }
    if ((falls_short(study) || study->balances_itself) &&
        !study->question->cluster->ranks[0].emptied) {
        memset(study->candidate, 0, advisor->count * sizeof *study->candidate);
        updated(study, study->candidate);
        offer(study, &best);
    }
    return held;
}

static void explain(struct study *study, struct snet_advice *advice)
{
    double percent = 100 * gain_of(study, advice->placement);
    if (falls_short(study) && is_gathered(study, advice->placement))
        snprintf(advice->reason, sizeof advice->reason,
                 "the ranks were waiting for one another; one alone should be %.0f%% faster",
                 percent);
    else
        snprintf(advice->reason, sizeof advice->reason,
                 "%s was the limit; this placement should be %.0f%% faster",
                 study->present.bottleneck.words, percent);
}

static void act(struct study *study, enum snet_verdict verdict, struct snet_advice *advice)
{
    struct snet_advisor *advisor = study->advisor;
    const struct snet_question *question = study->question;
    if (verdict == SNET_ADOPT) {
        copy(study, advisor->former, question->homes);
        advisor->has_proposal = false;
        advice->placement = advisor->proposal;
        explain(study, advice);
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

static void deliberate(struct study *study, struct snet_advice *advice)
{
    struct snet_advisor *advisor = study->advisor;
    const struct monitor_counters *counters = study->question->counters;
    struct snet_situation situation = {.now = study->now,
                                       .elapsed = counters->round_seconds,
                                       .memory = study->weights.memory,
                                       .work_rate = counters->round_work / counters->round_seconds,
                                       .predicted = study->present.throughput * study->weights.work,
                                       .work_per_input =
                                           study->weights.per_input ? study->weights.work : 0,
                                       .moving = study->question->moving,
                                       .source_limited = advisor->source_limited,
                                       .input_ended = input_ended(study->question->cluster)};
    if (advisor->policy.on_trial) {
        situation.gain = gain_over(predict(study, updated(study, advisor->former)).throughput,
                                   study->present.throughput);
    } else if (!situation.moving && !situation.source_limited) {
        situation.gain = review_proposal(study);
        if (advisor->has_proposal)
            situation.move_seconds = move_seconds(study, advisor->proposal);
    }
    if (study->status == WEIR_OK)
        act(study, snet_policy_decide(&advisor->policy, &situation), advice);
}

static void obey(struct study *study, struct snet_advice *advice)
{
    struct snet_advisor *advisor = study->advisor;
    search(study, study->question->homes);
    copy(study, advisor->proposal, study->candidate);
    advisor->has_proposal = false;
    snet_policy_overruled(&advisor->policy, study->now);
    advice->placement = advisor->proposal;
    snprintf(advice->reason, sizeof advice->reason, "the user asked for a remapping");
}

static void answer(struct study *study, struct snet_advice *advice)
{
    const struct snet_question *question = study->question;
    const struct monitor_counters *counters = question->counters;
    for (int i = 0; i < counters->task_count; i++)
        study->model.graph.tasks[i].pin = question->pins[i];
    study->status = monitor_predict(&study->model, question->homes, &study->present, study->error);
    if (study->status == WEIR_OK && question->insist) {
        obey(study, advice);
    } else if (study->status == WEIR_OK && study->weights.work > 0 && counters->round_seconds > 0) {
        study->measured = counters->work[MONITOR_RECENT] / counters->seconds[MONITOR_RECENT] /
                          study->weights.work;
        study->balances_itself = study->present.bottleneck.kind != MAPPER_LINK_BOTTLENECK &&
                                 study->present.bottleneck.kind != MAPPER_NIC_BOTTLENECK &&
                                 balances_itself(study);
        watch_sources(study);
        deliberate(study, advice);
    }
}

int snet_advise(struct snet_advisor *advisor, const struct snet_question *question,
                struct snet_advice *advice, weir_error *error)
{
    struct monitor_counters *counters = question->counters;
    struct study study = {advisor, question, .now = counters->seconds[MONITOR_WHOLE],
                          .error = error};
    advice->placement = NULL;
    if (counters->task_count == 0)
        return WEIR_OK;
    if (monitor_weigh(counters, MONITOR_RECENT, &study.weights, error))
        return WEIR_FAILED;
    counters->memory = study.weights.memory;
    if (!MAPPER_ARRAY(study.weights.graph.pool, study.candidate, counters->task_count) ||
        !MAPPER_ARRAY(study.weights.graph.pool, study.farm_lead, question->cluster->rank_count) ||
        !cover(advisor, counters->task_count))
        study.status = base_no_memory(error);
    else
        study.status =
            monitor_model_create(&study.model, question->cluster, &study.weights.graph, error);
    if (study.status == WEIR_OK)
        answer(&study, advice);
    monitor_model_free(&study.model);
    mapper_graph_free(&study.weights.graph);
    return study.status;
}
