/* One row for each target: drops the peaks that stronger targets' sidelobes could account for. */
#ifndef APPS_MTI_SIDELOBES_H
#define APPS_MTI_SIDELOBES_H

#include "cfar.h"

typedef struct mti_sidelobes mti_sidelobes;

/* Returns NULL without memory. */
mti_sidelobes *mti_sidelobes_new(const mti_radar *radar);
void mti_sidelobes_free(mti_sidelobes *self);

/* Writes the peaks that are targets in their own right, by range and then Doppler, and returns
 * their number. `peaks` is used as scratch space. */
size_t mti_resolve(mti_sidelobes *self, const float *map, mti_peak *peaks, size_t count,
                   mti_target *targets);

#endif
