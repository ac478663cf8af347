/* Choosing the range cells that a filter learns the clutter from. A target left among them would
 * be learnt too, and cancelled. */
#ifndef APPS_MTI_TRAINING_H
#define APPS_MTI_TRAINING_H

#include "radar.h"

enum { MTI_MOST_STRONG = 8 };

/* A target whose range sidelobes matter. */
typedef struct mti_strong {
    int range;
    bool stuck; /* they cover more cells than training could spare */
} mti_strong;

typedef struct mti_training {
    const mti_radar *radar;
    float *kept; /* 1 or 0 for each range cell */
    int count;   /* of those kept */
    int least;   /* that must be kept */
    mti_strong strong[MTI_MOST_STRONG];
    int strong_count;
} mti_training;

void mti_training_reset(mti_training *self);

/* Leaves out each target that shows in `scores`, with its lobes. A target is a peak of `ratio`
 * times both the `usual` score and the median around it; clutter that is strong over a stretch of
 * ranges is not. `noise` is the score that a target as strong as the noise would add. */
void mti_training_censor(mti_training *self, const float *scores, float usual, float ratio,
                         float noise);

/* Ends training. `kept` then leaves out just the sidelobes of strong targets. */
void mti_training_finish(mti_training *self);

#endif
