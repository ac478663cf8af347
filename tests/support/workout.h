/* A net that has every kind of task and state, whose output does not depend on timing:
 *
 *   grow .. farm(stir) .. (tally .. chain) !! <key> .. pair up neighbours .. chain
 *
 * and the same computation written as a plain loop. */
#ifndef TESTS_SUPPORT_WORKOUT_H
#define TESTS_SUPPORT_WORKOUT_H

#include "tests/support/ranks.h"

enum { WORKOUT_MAX_OUTPUTS = 4096 };

struct workout {
    uint64_t seed;
    size_t inputs;  /* up to 1000 */
    size_t largest; /* bytes in the largest record */
    double dawdle;  /* seconds that a box now and then sleeps, to give moves time to happen */
    size_t ballast; /* bytes added to the last box's state, and to the saved form of some others */
    size_t count;   /* of the outputs so far */
    uint64_t outputs[WORKOUT_MAX_OUTPUTS];
};

/* A trial that pushes the inputs and notes the outputs. Set its ranks and options. */
struct trial workout_trial(struct workout *workout);

/* Fails the test unless the outputs are those of the plain loop. */
void assert_workout_right(const struct workout *workout);

#endif
