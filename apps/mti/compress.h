/* Pulse compression: gathers each echo into the range bin at which it starts. */
#ifndef APPS_MTI_COMPRESS_H
#define APPS_MTI_COMPRESS_H

#include "radar.h"

typedef struct mti_compressor mti_compressor;

/* Returns NULL without memory. */
mti_compressor *mti_compressor_new(const mti_radar *radar);
void mti_compressor_free(mti_compressor *self);

/* Turns an interval as recorded into a row of ranges for each pulse and channel, in that order.
 * Noise comes out equally strong in all bins, even the last, which hear only part of an echo. The
 * whole is scaled by a power of two that keeps later stages clear of overflow.
 *
 * Returns -1, or the index of the first sample that is infinite or not a number. */
ptrdiff_t mti_compress(mti_compressor *self, const void *samples, float complex *cube);

#endif
