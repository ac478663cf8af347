/* Finding peaks at a constant false-alarm rate. Each is compared with the median of the cells
 * around it in range, which other targets hardly move: Rohling, "Radar CFAR Thresholding in Clutter
 * and Multiple Target Situations". */
#ifndef APPS_MTI_CFAR_H
#define APPS_MTI_CFAR_H

#include "radar.h"

typedef struct mti_peak {
    int range, bin; /* `bin` counts from 0 */
    float power, threshold;
    float strength; /* for mti_resolve */
} mti_peak;

typedef struct mti_cfar mti_cfar;

/* `pfa` is the number of peaks to expect in noise, per cell. Returns NULL without memory. */
mti_cfar *mti_cfar_new(const mti_radar *radar, double pfa);
void mti_cfar_free(mti_cfar *self);

/* Gives the peaks above their thresholds, which you may change and which last until the next call.
 * Returns false without memory. */
bool mti_cfar_search(mti_cfar *self, const float *map, mti_peak **peaks, size_t *count);

#endif
