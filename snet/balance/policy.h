/* When to look for a better placement, and whether to take one. Pure: it sees only the figures that
 * it is given.
 *
 * The *age* of the load is the time since it last changed. The placement is reviewed each time the
 * age has doubled, because the weights are then averaged over twice as long, until they will get no
 * more precise. After that nothing happens until the load changes again.
 *
 * There is one rule: a review takes a placement if (gain - margin) * horizon is more than the moves
 * cost. The margin is what the measured noise alone could have promised, plus any promise that has
 * been broken. For the horizon, a load is expected to last for as long again as it has, and as long
 * as the one before it did, up to a few seconds. */
#ifndef SNET_BALANCE_POLICY_H
#define SNET_BALANCE_POLICY_H

#include <stdbool.h>

/* One round of samples. Times are seconds, and work is CPU time on a node of speed 1. */
struct snet_observation {
    double now, elapsed;
    double least_window; /* that has enough records to weigh the tasks by */
    double work_rate;
    double surprise; /* by what share the tasks' costs were lately off; negative if not known */
    double strain; /* how the load sits on the placement, as a logarithm; only its changes count */
    bool moving;   /* moves were under way, so the round says nothing of either placement */
    bool ramping;  /* streams are getting up to speed, so it says nothing of the rate */
    bool has_slow_link; /* that is now avoided, and so would not show that it has recovered */
};

/* The mean and spread of the work rate, over about the latest window. */
struct snet_rate {
    double rounds, seconds, sum, squares;
};

/* Set the first and zero the rest. */
struct snet_policy {
    double earlier; /* how long the load before this one lasted, or at first the run's start-up */
    double now, least_window;
    double changed_at; /* when the load last did */
    double review_age; /* at which the next review is due */
    bool is_refined;   /* there has been one with the full window */
    /* The costs have not been compared since the change. A move would hide whether it was in a
     * rank or in its tasks. */
    bool awaits_cause;
    bool settled; /* there is none to come */

    int rounds, ramp_rounds; /* since the last move, and those of them that had no rate */
    double strain, step;     /* in the last round */
    double squares, weight;  /* its steps from round to round, of late */
    double usual_surprise;
    double settled_strain, settled_noise;

    struct snet_rate rate, before; /* since the last move, and before it */
    double promise;                /* of a remapping that is yet to be judged, or 0 */
    double doubt;                  /* the last promise that was broken */
    int failures;
};

enum snet_occasion { SNET_NOTHING_DUE, SNET_LOAD_CHANGED, SNET_TIME_TO_RETRY, SNET_REVIEW_DUE };

enum snet_occasion snet_policy_observe(struct snet_policy *policy,
                                       const struct snet_observation *observation);

/* For a change of load that the observations do not show. */
void snet_policy_restart(struct snet_policy *policy);

bool snet_policy_knows_rate(const struct snet_policy *policy);
double snet_policy_age(const struct snet_policy *policy);
double snet_policy_window(const struct snet_policy *policy); /* to average the weights over */
double snet_policy_margin(const struct snet_policy *policy);

/* The work rate since the last move, or 0 if that is too recent. */
double snet_policy_rate(const struct snet_policy *policy);

/* ---- In a review, in this order. A gain of 0.1 is 10%. */

struct snet_judgement {
    double promise, outcome;
    bool take_back;
};

/* Compares the work rate with that before the last remapping, if that is yet to be done.
 * `former` and `present` are the rates that the model now predicts for the two placements. */
struct snet_judgement snet_policy_judge(struct snet_policy *policy, double former, double present);

/* The seconds that a placement is expected to save. It is worth taking if that is above 0. */
double snet_policy_benefit(const struct snet_policy *policy, double gain, double move_seconds);

/* Ends the review. `promise` is the gain in work rate of the placement that it took, or 0. With
 * `again`, there is another review even if the weights will get no better. */
void snet_policy_reviewed(struct snet_policy *policy, double promise, bool again);

/* The user has moved tasks, which is not for it to judge. */
void snet_policy_overruled(struct snet_policy *policy);

#endif
