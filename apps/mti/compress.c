#include "compress.h"

#include "cells.h"
#include "filters.h"
#include "fourier.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "samples are used as they are stored");

struct mti_compressor {
    mti_radar radar;
    int size; /* of the transform, with enough zeros after the pulse that nothing wraps around */
    float complex *pulse, *spectrum, *echoes, *filter;
    float *gains;     /* for each range bin */
    float *converted; /* an interval, if its datatype needs converting */
    fftwf_plan forward, backward;
};

/* The first size from `least` up that is a power of two times 1, 3 or 5. FFTW is fast on those. */
static int fast_size(int least)
{
    int power = 32;
    while (2 * power < least)
        power *= 2;
    for (int quarters = 4; quarters <= 6; quarters++)
        if (power / 4 * quarters >= least)
            return power / 4 * quarters;
    return 2 * power;
}

static void design_filter(mti_compressor *self)
{
    int length = mti_chirp_length(&self->radar), ranges = self->radar.ranges;
    double energy = 0;
    for (int n = 0; n < ranges; n++) {
        if (n < length) {
            double complex tap = mti_range_tap(&self->radar, n);
            self->pulse[(self->size - n) % self->size] = tap;
            energy += creal(tap * conj(tap));
        }
        self->gains[ranges - 1 - n] = 1 / (self->size * sqrt(energy));
    }
    fftwf_execute(self->forward);
    memcpy(self->filter, self->spectrum, self->size * sizeof *self->filter);
    memset(self->pulse, 0, self->size * sizeof *self->pulse);
}

mti_compressor *mti_compressor_new(const mti_radar *radar)
{
    mti_compressor *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    self->radar = *radar;
    int size = self->size = fast_size(radar->ranges + mti_chirp_length(radar) - 1);
    self->pulse = mti_allocate(4 * size, sizeof *self->pulse);
    self->gains = mti_allocate(mti_groups(radar), sizeof(lanes));
    bool converts = radar->datatype != MTI_CF32 && radar->datatype != MTI_CI16;
    if (converts)
        self->converted =
            mti_allocate(radar->pulses * radar->ranges * radar->channels, sizeof(float complex));
    if (self->pulse && self->gains && (self->converted || !converts)) {
        self->spectrum = self->pulse + size;
        self->echoes = self->spectrum + size;
        self->filter = self->echoes + size;
        self->forward = mti_plan(size, 1, self->pulse, self->spectrum, FFTW_FORWARD);
        self->backward = mti_plan(size, 1, self->spectrum, self->echoes, FFTW_BACKWARD);
    }
    if (!self->pulse || !self->gains || !self->forward || !self->backward) {
        mti_compressor_free(self);
        return NULL;
    }
    design_filter(self);
    return self;
}

void mti_compressor_free(mti_compressor *self)
{
    if (!self)
        return;
    mti_plan_free(self->forward);
    mti_plan_free(self->backward);
    free(self->pulse);
    free(self->gains);
    free(self->converted);
    free(self);
}

/* Copies one channel of a pulse, from sample `first` of the interval. */
static void unpack(mti_compressor *self, const void *samples, size_t first, float scale)
{
    typedef float pair __attribute__((vector_size(8), aligned(4), may_alias));
    size_t ranges = self->radar.ranges, step = self->radar.channels;
    pair *restrict pulse = (pair *)self->pulse;
    if (self->radar.datatype == MTI_CI16) {
        const int16_t *from = (const int16_t *)samples + 2 * first;
        for (size_t range = 0; range < ranges; range++)
            pulse[range] = (pair){from[2 * range * step], from[2 * range * step + 1]} * scale;
    } else {
        const pair *from = (const pair *)samples + first;
        for (size_t range = 0; range < ranges; range++)
            pulse[range] = from[range * step] * scale;
    }
}

static VECTORISED void multiply(float *restrict values, const float *restrict by, size_t count)
{
    for (size_t i = 0; i < 2 * count; i += 2) {
        float re = values[i], im = values[i + 1];
        values[i] = re * by[i] - im * by[i + 1];
        values[i + 1] = re * by[i + 1] + im * by[i];
    }
}

static VECTORISED void level(float *restrict row, const float *restrict echoes,
                             const float *restrict gains, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        row[2 * i] = echoes[2 * i] * gains[i];
        row[2 * i + 1] = echoes[2 * i + 1] * gains[i];
    }
}

ptrdiff_t mti_compress(mti_compressor *self, const void *samples, float complex *cube)
{
    const mti_radar *radar = &self->radar;
    size_t per_pulse = radar->ranges * radar->channels, padded = mti_groups(radar) * LANES;
    int exponent = 15;
    if (self->converted) {
        mti_values_load(radar->datatype, samples, 2 * radar->pulses * per_pulse, self->converted);
        samples = self->converted;
    }
    if (radar->datatype != MTI_CI16) {
        const float *values = samples;
        float largest = mti_largest(values, 2 * radar->pulses * per_pulse);
        for (ptrdiff_t i = 0; !isfinite(largest); i++)
            if (!isfinite(values[i]))
                return i / 2;
        frexpf(fmaxf(largest, 0x1p-100F), &exponent);
    }
    for (int pulse = 0; pulse < radar->pulses; pulse++) {
        for (int channel = 0; channel < radar->channels; channel++, cube += padded) {
            unpack(self, samples, pulse * per_pulse + channel, ldexpf(1, -exponent));
            fftwf_execute(self->forward);
            multiply((float *)self->spectrum, (const float *)self->filter, self->size);
            fftwf_execute(self->backward);
            level((float *)cube, (const float *)self->echoes, self->gains, padded);
        }
    }
    return -1;
}
