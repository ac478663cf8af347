/* When to remap. Pure: it sees only the figures that it is given, once for each round of samples.
 *
 * While a better placement is known, staying put loses time. The policy adds up that loss, less a
 * margin for noise, and moves when it exceeds the cost of the moves and some patience. So a large
 * gain is taken at once and a small one never, and heavy state waits until it would have paid.
 *
 * Each remapping is then on trial. If it falls far short of its promise it is taken back, and
 * unless the model can now see why, promises like it are ignored until the load changes. */
#ifndef SNET_BALANCE_POLICY_H
#define SNET_BALANCE_POLICY_H

#include <stdbool.h>

/* Times are seconds. Work is CPU time on a node of speed 1. */
struct snet_situation {
    double now, elapsed;
    double memory;         /* the time over which the model's weights are averaged */
    double work_rate;      /* measured in this round */
    double predicted;      /* the model's work rate for the present placement */
    double work_per_input; /* 0 if input does not drive the work */

    double gain;         /* of the proposal, 0.1 being 10%; on trial, of the former placement */
    double move_seconds; /* what adopting the proposal would cost */

    bool moving; /* moves were under way in this round */
    bool source_limited, input_ended;
};

enum snet_verdict {
    SNET_STAY,
    SNET_ADOPT,    /* move to the proposal */
    SNET_KEEP,     /* the trial has ended well */
    SNET_TAKE_BACK /* move to the former placement */
};

/* The mean and spread of the work rate over some rounds. */
struct snet_rate {
    int rounds;
    double seconds, sum, squares;
};

/* Starts as zeros. */
struct snet_policy {
    bool on_trial, input_ended;
    double loss;         /* seconds, by not having adopted the proposal */
    double upheaval;     /* when the run began or its load last changed */
    double last_move;    /* when one was last under way */
    double restlessness; /* recent remappings, fading; those taken back count for more */
    double usual_work;   /* per input, averaged over longer than the weights are */

    struct snet_rate before, after;
    double outcome; /* the gain that the last trial measured */

    /* How things stood when the last proposal was adopted. */
    struct snet_promise {
        double gain, predicted, work_per_input;
        bool steady; /* so a change in the cost of a record since then is due to the moves */
    } promise, broken;
    double distrust_until, distrust_seconds;
};

enum snet_verdict snet_policy_decide(struct snet_policy *policy,
                                     const struct snet_situation *situation);

/* The gain below which a proposal counts for nothing at time `now`. */
double snet_policy_margin(const struct snet_policy *policy, double now);

/* Tells it that the user has moved tasks, which is not for it to judge. */
void snet_policy_overruled(struct snet_policy *policy, double now);

#endif
