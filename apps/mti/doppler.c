#include "doppler.h"

#include "cells.h"
#include "filters.h"
#include "fourier.h"

#include <stdlib.h>

/* Pulses lie far apart in memory, so a few groups of each are brought together in a tile. */
enum { TILE = 8 };

struct mti_doppler {
    size_t pulses, groups; /* `groups` counts those of all channels */
    float *window;
    cells *tile, *transformed;
    fftwf_plan plan;
};

mti_doppler *mti_doppler_new(const mti_radar *radar)
{
    mti_doppler *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    self->pulses = radar->pulses;
    self->groups = radar->channels * mti_groups(radar);
    self->window = mti_allocate(self->pulses, sizeof *self->window);
    self->tile = mti_allocate(2 * self->pulses * TILE, sizeof *self->tile);
    if (self->window && self->tile) {
        self->transformed = self->tile + self->pulses * TILE;
        self->plan = mti_plan(radar->pulses, TILE * LANES, (float complex *)self->tile,
                              (float complex *)self->transformed, FFTW_FORWARD);
    }
    if (!self->plan) {
        mti_doppler_free(self);
        return NULL;
    }
    for (int pulse = 0; pulse < radar->pulses; pulse++)
        self->window[pulse] = mti_doppler_weight(radar, pulse);
    return self;
}

void mti_doppler_free(mti_doppler *self)
{
    if (!self)
        return;
    mti_plan_free(self->plan);
    free(self->window);
    free(self->tile);
    free(self);
}

static VECTORISED void filter_tile(mti_doppler *self, cells *cube, size_t width)
{
    for (size_t pulse = 0; pulse < self->pulses; pulse++) {
        const lanes *from = (const lanes *)(cube + pulse * self->groups);
        lanes *to = (lanes *)(self->tile + pulse * TILE);
        float weight = self->window[pulse];
        for (size_t i = 0; i < 2 * width; i++)
            to[i] = from[i] * weight;
    }
    fftwf_execute(self->plan);
    for (size_t bin = 0; bin < self->pulses; bin++) {
        const lanes *pairs = (const lanes *)(self->transformed + bin * TILE);
        cells *to = cube + bin * self->groups;
        for (size_t i = 0; i < width; i++) {
            lanes low = pairs[2 * i], high = pairs[2 * i + 1];
            to[i].re = __builtin_shufflevector(low, high, 0, 2, 4, 6, 8, 10, 12, 14);
            to[i].im = __builtin_shufflevector(low, high, 1, 3, 5, 7, 9, 11, 13, 15);
        }
    }
}

void mti_doppler_filter(mti_doppler *self, void *cube)
{
    for (size_t first = 0; first < self->groups; first += TILE) {
        size_t left = self->groups - first;
        filter_tile(self, (cells *)cube + first, left < TILE ? left : TILE);
    }
}
