/* Space-time adaptive clutter cancelling: for each Doppler bin, the combination of all channels in
 * that bin and its two neighbours that best shows a target at broadside. This is the adjacent-bin
 * method of Ward, "Space-Time Adaptive Processing for Airborne Radar". */
#ifndef APPS_MTI_CANCEL_H
#define APPS_MTI_CANCEL_H

#include "cells.h"

typedef struct mti_canceller mti_canceller;

/* Returns NULL without memory. */
mti_canceller *mti_canceller_new(const mti_radar *radar);
void mti_canceller_free(mti_canceller *self);

/* Turns the cube of mti_doppler_filter into a map (see map.h). */
void mti_cancel(mti_canceller *self, const cells *cube, float *map);

#endif
