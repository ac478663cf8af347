/* Placing for the most throughput, within the nodes' capacities and --latency. */
#include "monitor/capacity.h"
#include "snet/balance/objective.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* The gain that relieving a node beyond its capacity counts as, however slight the excess. */
static const double RELIEF = 1;
static const double NEARLY_ALL = 0.9; /* of the work */

static struct monitor_forecast predict(struct snet_analysis *analysis, const int *placement)
{
    struct monitor_forecast forecast = {0};
    if (analysis->status == WEIR_OK)
        analysis->status = monitor_predict(&analysis->model, placement, &forecast, analysis->error);
    return forecast;
}

/* How many times the links on the longest path take what --latency allows, or 1 if they do not. */
static double lateness(const struct snet_analysis *analysis,
                       const struct monitor_forecast *forecast)
{
    double aim = analysis->advisor->latency_aim;
    return aim > 0 ? fmax(forecast->path_latency / aim, 1) : 1;
}

/* The lanes of a farm take what they can, so a rank that seems overloaded has only had a few long
 * records by chance. Elsewhere a higher rate may just mean that streams are filling. */
static double expected(const struct snet_analysis *analysis)
{
    double in_farms = 0;
    for (int i = 0; i < analysis->model.graph.task_count; i++)
        if (analysis->question->counters->tasks[i].in_farm)
            in_farms += analysis->model.graph.tasks[i].seconds;
    return in_farms > NEARLY_ALL * analysis->weights.work
               ? fmax(analysis->present.throughput, analysis->measured)
               : analysis->present.throughput;
}

static double reached(const struct snet_analysis *analysis)
{
    return analysis->measured > 0 ? fmin(analysis->measured, expected(analysis))
                                  : analysis->present.throughput;
}

static double present_excess(const struct snet_analysis *analysis)
{
    return monitor_excess_demand(&analysis->model, analysis->question->homes);
}

static double room(struct snet_analysis *analysis)
{
    if (present_excess(analysis) > 0)
        return RELIEF;
    double late = lateness(analysis, &analysis->present) - 1;
    return analysis->advisor->source_limited
               ? late
               : fmax(snet_gain_over(analysis->present.bound, reached(analysis)), late);
}

static double strain(struct snet_analysis *analysis)
{
    if (present_excess(analysis) > 0)
        return -RELIEF; /* unlike any other strain */
    return analysis->advisor->source_limited
               ? 0
               : log1p(snet_gain_over(analysis->present.bound, analysis->present.throughput));
}

static bool is_gathered(const struct snet_analysis *analysis, const int *placement)
{
    for (int i = 0; i < analysis->model.graph.task_count; i++)
        if (placement[i] != 0 && analysis->question->pins[i] < 0)
            return false;
    return true;
}

/* A search from the present placement moves few tasks, but can leave a ragged cut that one from
 * nothing would not have. The last candidate is rank 0 alone. */
static bool propose(struct snet_analysis *analysis, int number, const mapper_options *given,
                    int *placement)
{
    const struct snet_question *question = analysis->question;
    mapper_options options = *given;
    options.from = number == 0 ? question->homes : NULL;
    if (number < 2)
        analysis->status = monitor_search(&analysis->model, &options, placement, analysis->error);
    for (int i = 0; number == 2 && i < analysis->model.graph.task_count; i++)
        placement[i] = question->pins[i] < 0 ? 0 : question->pins[i];
    return number < 2 || (number == 2 && !question->cluster->ranks[0].emptied);
}

/* If the present placement is slower than the model says, for a reason that the model lacks, any
 * other on several ranks may be as well. But what the model says of one rank can be trusted. */
static struct snet_appraisal appraise(struct snet_analysis *analysis, const int *placement)
{
    struct monitor_forecast forecast = predict(analysis, placement);
    struct snet_appraisal appraisal = {0};
    double relieved = present_excess(analysis) - monitor_excess_demand(&analysis->model, placement);
    if (relieved != 0) {
        appraisal.gain = copysign(RELIEF, relieved);
        snprintf(appraisal.reason, sizeof appraisal.reason,
                 "a node was loaded beyond its capacity");
        return appraisal;
    }
    double late = lateness(analysis, &analysis->present), later = lateness(analysis, &forecast);
    if (later != late) {
        appraisal.gain = snet_gain_over(late, later);
        snprintf(appraisal.reason, sizeof appraisal.reason,
                 "the links on the longest path took more than --latency allows");
        return appraisal;
    }
    if (analysis->advisor->source_limited)
        return appraisal;
    bool gathered = is_gathered(analysis, placement);
    double present = gathered ? reached(analysis) : expected(analysis);
    appraisal.gain = snet_gain_over(forecast.throughput, present);
    appraisal.is_faster = true;
    if (gathered && forecast.throughput < analysis->present.throughput)
        snprintf(appraisal.reason, sizeof appraisal.reason,
                 "the ranks were waiting for one another; one alone should be %.0f%% faster",
                 100 * appraisal.gain);
    else
        snprintf(appraisal.reason, sizeof appraisal.reason,
                 "%s was the limit; this placement should be %.0f%% faster",
                 analysis->present.bottleneck.words, 100 * appraisal.gain);
    return appraisal;
}

const struct snet_objective snet_throughput_objective = {strain, room, propose, appraise};
