/* A range-Doppler picture of a whole recording: each cell at its strongest, and a ring around each
 * detection. Range runs to the right, and Doppler upwards. */
#ifndef APPS_MTI_PICTURE_H
#define APPS_MTI_PICTURE_H

#include "radar.h"

#include <stdio.h>

typedef struct mti_picture mti_picture;

/* Returns NULL without memory. */
mti_picture *mti_picture_new(const mti_radar *radar);
void mti_picture_free(mti_picture *self);

void mti_picture_add(mti_picture *self, const float *map, const mti_target *targets, size_t count);

/* All that has been added, as parts of plain data to save or to overwrite. Gives NULL after the
 * last part. */
void *mti_picture_part(mti_picture *self, int index, size_t *size);

/* Writes a PNG. Sets errno on failure. */
bool mti_picture_write(mti_picture *self, FILE *file);

#endif
