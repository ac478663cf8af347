/* A range-Doppler map, with what is needed to tell a target from another's sidelobes. */
#ifndef APPS_MTI_MAP_H
#define APPS_MTI_MAP_H

#include "cells.h"

enum { MTI_MOST_BINS = 3 };

/* A Doppler bin's filter draws on the bins at these offsets. */
static const int mti_bin_offsets[MTI_MOST_BINS] = {0, -1, 1};

/* One Doppler bin of a map. The arrays but `gains` have an entry for each range. */
typedef struct mti_row {
    float *power;    /* after cancelling; what is left of clutter and noise averages 1 */
    float *received; /* before it, summed over the channels */
    float *kept;     /* 0 for a cell within a strong target's range sidelobes, and 1 for the rest */
    float *gains;    /* the length of the filter's weights on each bin that it draws on */
} mti_row;

static inline size_t mti_row_floats(const mti_radar *radar)
{
    return (3 * mti_groups(radar) + 1) * LANES;
}

static inline size_t mti_map_bytes(const mti_radar *radar)
{
    return radar->pulses * mti_row_floats(radar) * sizeof(float);
}

/* Doppler bins wrap around: the place of any bin from -pulses up. */
static inline int mti_wrap(const mti_radar *radar, int bin)
{
    return (bin + radar->pulses) % radar->pulses;
}

/* The row may be written only if the map may. */
static inline mti_row mti_map_row(const mti_radar *radar, const float *map, int bin)
{
    size_t padded = mti_groups(radar) * LANES;
    float *row = (float *)map + mti_wrap(radar, bin) * mti_row_floats(radar);
    return (mti_row){row, row + padded, row + 2 * padded, row + 3 * padded};
}

#endif
