#include "snet/balance/policy.h"

#include "monitor/counters.h"

#include <math.h>

/* For a while after an upheaval it is eager, to get the placement right; then it is calm. */
static const double EAGER_SECONDS = 2.5;
static const double EAGER_MARGIN = 0.025, CALM_MARGIN = 0.06;
static const double EAGER_PATIENCE = 0.015, CALM_PATIENCE = 0.06;

static const double RESTLESS_SECONDS = 10;
static const double FIRST_DISTRUST = 60;
static const double CHANGED = 1.2, STEADY = 1.05; /* ratios */

static bool is_eager(const struct snet_policy *policy, double now)
{
    return now - policy->upheaval < EAGER_SECONDS;
}

double snet_policy_margin(const struct snet_policy *policy, double now)
{
    return is_eager(policy, now) ? EAGER_MARGIN : CALM_MARGIN;
}

static void note(struct snet_rate *rate, const struct snet_situation *situation)
{
    rate->rounds++;
    rate->seconds += situation->elapsed;
    rate->sum += situation->work_rate * situation->elapsed;
    rate->squares += situation->work_rate * situation->work_rate * situation->elapsed;
}

static double mean(const struct snet_rate *rate)
{
    return rate->seconds > 0 ? rate->sum / rate->seconds : 0;
}

static double variance_of_mean(const struct snet_rate *rate)
{
    if (rate->rounds < 2)
        return 0;
    return fmax(rate->squares / rate->seconds - mean(rate) * mean(rate), 0) / (rate->rounds - 1);
}

static bool differ(double a, double b, double ratio)
{
    return a > b * ratio || b > a * ratio;
}

static void start_watching(struct snet_policy *policy)
{
    policy->on_trial = false;
    policy->loss = 0;
    policy->before = (struct snet_rate){0};
}

void snet_policy_overruled(struct snet_policy *policy, double now)
{
    start_watching(policy);
    policy->last_move = now;
}

/* A smaller promise than the one that was broken comes from a model that has learnt something. */
static bool distrusts(struct snet_policy *policy, const struct snet_situation *situation)
{
    const struct snet_promise *broken = &policy->broken;
    bool settled = situation->now - policy->last_move > 3 * situation->memory;
    if (settled &&
        (differ(situation->predicted, broken->predicted, CHANGED) ||
         (broken->steady && differ(situation->work_per_input, broken->work_per_input, CHANGED))))
        policy->distrust_until = 0;
    return situation->now < policy->distrust_until && situation->gain > broken->gain / 2;
}

static double patience(const struct snet_policy *policy, const struct snet_situation *situation)
{
    double least = is_eager(policy, situation->now) ? EAGER_PATIENCE : CALM_PATIENCE;
    double unease = fmax(policy->restlessness - 2, 0);
    return least * situation->memory / MONITOR_SHORTEST_MEMORY * (1 + unease * unease);
}

static enum snet_verdict watch(struct snet_policy *policy, const struct snet_situation *situation)
{
    double gain = situation->source_limited || distrusts(policy, situation) ? 0 : situation->gain;
    double excess = fmin(gain, 1e3) - snet_policy_margin(policy, situation->now);
    policy->loss += excess * situation->elapsed;
    if (policy->loss <= 0 || gain <= 0) {
        start_watching(policy);
        return SNET_STAY;
    }
    note(&policy->before, situation);
    if (excess <= 0 || policy->before.rounds < 2 || situation->now < situation->memory / 4 ||
        policy->loss < patience(policy, situation) + situation->move_seconds)
        return SNET_STAY;

    bool steady = situation->work_per_input > 0 &&
                  !differ(situation->work_per_input, policy->usual_work, STEADY);
    policy->promise =
        (struct snet_promise){gain, situation->predicted, situation->work_per_input, steady};
    if (!is_eager(policy, situation->now))
        policy->upheaval = situation->now;
    policy->on_trial = true;
    policy->after = (struct snet_rate){0};
    policy->last_move = situation->now;
    policy->restlessness++;
    return SNET_ADOPT;
}

static enum snet_verdict take_back(struct snet_policy *policy,
                                   const struct snet_situation *situation)
{
    bool explained = situation->gain > -EAGER_MARGIN;
    if (!explained) {
        policy->broken = policy->promise;
        policy->distrust_seconds = fmax(2 * policy->distrust_seconds, FIRST_DISTRUST);
        policy->distrust_until = situation->now + policy->distrust_seconds;
    }
    policy->restlessness += 2;
    policy->last_move = situation->now;
    return SNET_TAKE_BACK;
}

static enum snet_verdict judge(struct snet_policy *policy, const struct snet_situation *situation)
{
    const struct snet_promise *promise = &policy->promise;
    note(&policy->after, situation);
    double before = fmax(mean(&policy->before), 1e-9), after = mean(&policy->after);
    /* More work is no gain if the moves have made each input take more. */
    if (promise->steady && situation->work_per_input > promise->work_per_input)
        after *= promise->work_per_input / situation->work_per_input;
    double noise = sqrt(variance_of_mean(&policy->before) + variance_of_mean(&policy->after));
    double doubt = 2 * noise / before, hoped = fmin(promise->gain, 1);
    policy->outcome = after / before - 1;

    double trial = policy->after.seconds / situation->memory;
    bool failed = policy->outcome + doubt < hoped / 10 - EAGER_MARGIN;
    bool proven = policy->outcome - doubt > hoped / 2;
    if (policy->after.rounds < 3 || trial < (proven ? 0.5 : failed ? 1 : 2))
        return SNET_STAY;
    start_watching(policy);
    return failed && !situation->source_limited ? take_back(policy, situation) : SNET_KEEP;
}

enum snet_verdict snet_policy_decide(struct snet_policy *policy,
                                     const struct snet_situation *situation)
{
    policy->restlessness *= exp(-situation->elapsed / RESTLESS_SECONDS);
    double weight = 1 - exp(-situation->elapsed / fmin(situation->memory, situation->now / 4));
    policy->usual_work += (situation->work_per_input - policy->usual_work) * weight;

    /* Most runs end soon after their input, and emptying streams look like a change of load. */
    if (situation->input_ended && !policy->input_ended) {
        start_watching(policy);
        policy->input_ended = true;
        policy->upheaval = situation->now;
        return SNET_STAY;
    }
    if (situation->moving) {
        policy->last_move = situation->now;
        return SNET_STAY;
    }
    return policy->on_trial ? judge(policy, situation) : watch(policy, situation);
}
