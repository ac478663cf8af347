/* The range and Doppler filters, and what they do to noise and to a single target. */
#ifndef APPS_MTI_FILTERS_H
#define APPS_MTI_FILTERS_H

#include "radar.h"

/* Range bin r is the sum over n of tap(n) times sample r + n: the matched filter, tapered. */
double complex mti_range_tap(const mti_radar *radar, int n);

/* How strongly the noise in two range bins `lag` apart is correlated, from 0 to 1. */
double mti_range_correlation(const mti_radar *radar, int lag);

/* The bins that a target's main lobe reaches on either side. It widens in the last bins, where the
 * end of the pulse cuts echoes short. */
int mti_main_lobe(const mti_radar *radar, int range);

/* The number of neighbouring range bins that are worth one independent sample. */
double mti_range_spread(const mti_radar *radar);

/* The weight of a pulse in the Doppler transform: a Hann window. */
double mti_doppler_weight(const mti_radar *radar, int pulse);

/* What a Doppler bin shows of a unit tone that lies `offset` bins below it. */
double complex mti_doppler_response(const mti_radar *radar, double offset);

#endif
