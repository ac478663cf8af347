/* Doppler filtering: a windowed transform across the pulses, for each range and channel. */
#ifndef APPS_MTI_DOPPLER_H
#define APPS_MTI_DOPPLER_H

#include "radar.h"

typedef struct mti_doppler mti_doppler;

/* Returns NULL without memory. */
mti_doppler *mti_doppler_new(const mti_radar *radar);
void mti_doppler_free(mti_doppler *self);

/* Works in place. Each pulse becomes a Doppler bin, the negative ones last, and each row of complex
 * numbers becomes a row of `cells`. */
void mti_doppler_filter(mti_doppler *self, void *cube);

#endif
