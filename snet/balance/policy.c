#include "snet/balance/policy.h"

#include <math.h>

/* Weights are averaged over at most this long, unless records are so slow that they need longer. A
 * longer window would be more precise, but slower to show that the load has changed. */
static const double LONGEST_WINDOW = 1.5;
enum { DOUBLINGS = 4 }; /* from the first review to that window */

/* What the model is off by even without noise: it knows nothing of caches or time slices. */
static const double MODEL_ERROR = 0.015;
/* Standard deviations that chance is taken to explain. A needless move costs little, but a false
 * alarm starts the reviews again, and there is a chance of one in every round. */
static const double IN_A_GAIN = 1, IN_AN_OUTCOME = 2, IN_A_CHANGE = 4;
/* Costs have changed if they are off by this share, and by this many times what is usual. */
static const double LEAST_SURPRISE = 0.15, UNUSUAL = 2.5;
/* Seconds until what has failed is tried again, doubled by each failure. A try costs under one. */
static const double FIRST_RETRY = 15;
/* Seconds of an earlier load that count. A brief change after a long calm must not move gigabytes.
 */
static const double LONGEST_PAST = 6;
enum { LEAST_ROUNDS = 3 }; /* that show a spread */

double snet_policy_age(const struct snet_policy *policy)
{
    return policy->now - policy->changed_at;
}

static double longest_window(const struct snet_policy *policy)
{
    return fmax(LONGEST_WINDOW, policy->least_window);
}

double snet_policy_window(const struct snet_policy *policy)
{
    return fmax(fmin(snet_policy_age(policy), LONGEST_WINDOW), policy->least_window);
}

/* The strain is an average over the window, so its steps are much smaller than its deviation. For
 * independent rounds the variances differ by the rounds in half a window. */
static double noise(const struct snet_policy *policy)
{
    double window = fmin(snet_policy_window(policy), snet_policy_age(policy));
    double variance = policy->weight > 0 ? policy->squares / policy->weight * window / 2 : 0;
    return sqrt(variance);
}

static double least_change(double noise)
{
    return IN_A_CHANGE * (MODEL_ERROR + noise);
}

double snet_policy_margin(const struct snet_policy *policy)
{
    /* Once the weights have been used at their best, a further gain is likely to be chance. */
    return policy->doubt + (policy->is_refined ? least_change(noise(policy))
                                               : MODEL_ERROR + IN_A_GAIN * noise(policy));
}

static double mean(const struct snet_rate *rate)
{
    return rate->seconds > 0 ? rate->sum / rate->seconds : 0;
}

static double variance_of_mean(const struct snet_rate *rate)
{
    return rate->rounds > 1 ? fmax(rate->squares / rate->seconds - mean(rate) * mean(rate), 0) /
                                  (rate->rounds - 1)
                            : 0;
}

/* The standard error of the difference between the present rate and the one before. */
static double error_of_difference(const struct snet_policy *policy)
{
    return sqrt(variance_of_mean(&policy->before) + variance_of_mean(&policy->rate));
}

bool snet_policy_knows_rate(const struct snet_policy *policy)
{
    return policy->rounds - policy->ramp_rounds >= LEAST_ROUNDS;
}

double snet_policy_rate(const struct snet_policy *policy)
{
    return snet_policy_knows_rate(policy) ? mean(&policy->rate) : 0;
}

static void note(struct snet_policy *policy, const struct snet_observation *observation)
{
    double kept = exp(-observation->elapsed / snet_policy_window(policy));
    double work = observation->work_rate * observation->elapsed;
    struct snet_rate *rate = &policy->rate;
    *rate = (struct snet_rate){rate->rounds * kept + 1, rate->seconds * kept + observation->elapsed,
                               rate->sum * kept + work,
                               rate->squares * kept + work * observation->work_rate};
    double step = observation->strain - policy->strain;
    if (++policy->rounds >= LEAST_ROUNDS) {
        /* A steady trend is no noise, so it is the change in the step that counts. */
        policy->squares += (step - policy->step) * (step - policy->step) / 2;
        policy->weight += observation->elapsed;
    }
    policy->step = step;
    policy->squares *= kept;
    policy->weight *= kept;
    policy->strain = observation->strain;
}

void snet_policy_restart(struct snet_policy *policy)
{
    *policy = (struct snet_policy){.earlier = policy->earlier + snet_policy_age(policy),
                                   .now = policy->now,
                                   .least_window = policy->least_window,
                                   .changed_at = policy->now,
                                   .usual_surprise = policy->usual_surprise,
                                   .doubt = policy->doubt,
                                   .failures = policy->failures};
}

/* By how much the load has changed, or 0 if that could be noise. The early reviews see to any
 * change themselves. */
static double find_change(struct snet_policy *policy, const struct snet_observation *observation)
{
    double usual = policy->usual_surprise, surprise = observation->surprise;
    if (surprise >= 0)
        policy->usual_surprise += (fmin(surprise, 1) - usual) / (policy->is_refined ? 8 : 2);
    if (!policy->is_refined || observation->moving)
        return 0;
    if (surprise > fmax(LEAST_SURPRISE, UNUSUAL * usual))
        return surprise;
    if (!policy->settled)
        return 0;
    /* The model may see no cause, as when a link has slowed but its streams hold too little to fill
     * it. */
    double before = mean(&policy->before), slip = fabs(mean(&policy->rate) - before);
    if (slip > LEAST_SURPRISE * before + IN_A_CHANGE * error_of_difference(policy))
        return slip / (before + slip);
    double drift = fabs(observation->strain - policy->settled_strain);
    return drift > least_change(policy->settled_noise) ? drift : 0;
}

enum snet_occasion snet_policy_observe(struct snet_policy *policy,
                                       const struct snet_observation *observation)
{
    policy->now = observation->now;
    policy->least_window = observation->least_window;
    double change = find_change(policy, observation);
    /* Costs that are off just after a remapping show an error in the model, which has now learnt
     * from it. The load is the same, so one more review with the ordinary margin is enough. */
    bool has_learnt = change > 0 && policy->promise > 0;
    if (has_learnt) {
        policy->is_refined = false;
        policy->squares = policy->weight = 0;
    } else if (change > 0) {
        /* The more the load has changed, the less an old failure says. */
        policy->doubt = fmax(policy->doubt - change, 0);
        policy->earlier = 0;
        snet_policy_restart(policy);
        policy->awaits_cause = true;
        return SNET_LOAD_CHANGED;
    }
    policy->awaits_cause &= observation->surprise < 0;
    if (policy->settled && (policy->doubt > 0 || observation->has_slow_link) &&
        snet_policy_age(policy) > ldexp(FIRST_RETRY, policy->failures)) {
        policy->doubt = 0;
        snet_policy_restart(policy);
        return SNET_TIME_TO_RETRY;
    }
    if (observation->moving || has_learnt) {
        policy->rounds = policy->ramp_rounds = 0;
        policy->rate = (struct snet_rate){0};
        return SNET_NOTHING_DUE;
    }
    note(policy, observation);
    if (observation->ramping) {
        policy->ramp_rounds = policy->rounds;
        policy->rate = (struct snet_rate){0};
    }
    double due = fmax(policy->review_age, longest_window(policy) / (1 << DOUBLINGS));
    bool ready = snet_policy_age(policy) >= due && policy->rounds >= LEAST_ROUNDS;
    return ready && !policy->settled && !policy->awaits_cause ? SNET_REVIEW_DUE : SNET_NOTHING_DUE;
}

struct snet_judgement snet_policy_judge(struct snet_policy *policy, double former, double present)
{
    /* While streams fill, more work is done than a placement can keep up. */
    double before = fmin(mean(&policy->before), former);
    struct snet_judgement judgement = {.promise = policy->promise};
    policy->promise = 0;
    if (judgement.promise == 0 || before == 0)
        return judgement;
    double chance = IN_AN_OUTCOME * error_of_difference(policy) / before;
    judgement.outcome = mean(&policy->rate) / before - 1;
    judgement.take_back = judgement.outcome < -chance - MODEL_ERROR;
    if (present > former && judgement.outcome + chance < MODEL_ERROR)
        policy->doubt = fmin(judgement.promise, present / former - 1);
    policy->failures += judgement.take_back;
    return judgement;
}

/* An early placement may well be replaced at the next review, so the past counts only as far as the
 * weights have become precise. */
static double horizon(const struct snet_policy *policy)
{
    double age = snet_policy_age(policy);
    return age + fmin(policy->earlier, LONGEST_PAST) * fmin(age / longest_window(policy), 1);
}

double snet_policy_benefit(const struct snet_policy *policy, double gain, double move_seconds)
{
    return (gain - snet_policy_margin(policy)) * horizon(policy) - move_seconds;
}

void snet_policy_reviewed(struct snet_policy *policy, double promise, bool again)
{
    double age = snet_policy_age(policy), longest = longest_window(policy);
    bool measured = snet_policy_knows_rate(policy);
    policy->promise = measured ? promise : fmax(promise, policy->promise);
    policy->before = measured ? policy->rate : policy->before;
    policy->is_refined = age >= longest;
    policy->settled = policy->is_refined && measured && !again && promise == 0;
    /* A review needs rounds of its own, so none comes just before the one with the full window. */
    policy->review_age = 3 * age < longest ? 2 * age : fmax(longest, 1.5 * age);
    policy->settled_strain = policy->strain;
    policy->settled_noise = noise(policy);
    policy->squares = policy->weight = 0;
}

void snet_policy_overruled(struct snet_policy *policy)
{
    snet_policy_restart(policy);
    policy->review_age = LONGEST_WINDOW;
}
