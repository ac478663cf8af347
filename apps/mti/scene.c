#include "scene.h"

#include "cells.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const mti_scene *scene;
    unsigned short random[3];
    float complex *sum;    /* the interval */
    float complex *chirp;  /* as sampled */
    float complex *echo;   /* by range */
    float complex *spread; /* the echo by range and channel */
} canvas;

/* Nearby seeds would give rand48 related sequences, so they are scrambled. */
static void seed_random(unsigned short random[3], uint64_t seed, uint64_t stream)
{
    for (int round = 0; round < 3; round++) {
        seed = (seed + stream + 1) * 0x9e3779b97f4a7c15U;
        seed ^= seed >> 29;
    }
    memcpy(random, &seed, 3 * sizeof *random);
}

static float complex gaussian(unsigned short random[3])
{
    float size = sqrtf(-logf((float)(1 - erand48(random))));
    float angle = (float)(2 * M_PI * erand48(random));
    return size * cosf(angle) + size * sinf(angle) * I;
}

void mti_scene_choose_targets(mti_scene *scene)
{
    unsigned short random[3];
    seed_random(random, scene->seed, UINT64_MAX);
    const mti_radar *radar = &scene->radar;
    double share = (double)(radar->ranges - mti_chirp_length(radar)) / scene->target_count;
    for (size_t i = 0; i < scene->target_count; i++) {
        mti_target *target = &scene->targets[i];
        target->range = floor((i + 0.1 + 0.8 * erand48(random)) * share);
        int speed = (int)((0.15 + 0.3 * erand48(random)) * radar->pulses);
        target->doppler = erand48(random) < 0.5 ? -speed : speed;
        target->snr_db = floor(24 + 12 * erand48(random));
    }
}

static VECTORISED void add_multiple(float complex *sum, const float complex *values,
                                    float complex factor, size_t count)
{
    float *restrict to = (float *)sum, re = crealf(factor), im = cimagf(factor);
    const float *restrict from = (const float *)values;
    for (size_t i = 0; i < 2 * count; i += 2) {
        to[i] += from[i] * re - from[i + 1] * im;
        to[i + 1] += from[i + 1] * re + from[i] * im;
    }
}

/* Adds the echo as it arrives from one direction, with a Doppler in cycles per pulse. */
static void add_echo(canvas *self, double sine, double doppler)
{
    const mti_radar *radar = &self->scene->radar;
    size_t per_pulse = radar->ranges * radar->channels;
    for (int channel = 0; channel < radar->channels; channel++) {
        float complex phase = mti_turn(channel * sine / 2);
        for (int range = 0; range < radar->ranges; range++)
            self->spread[range * radar->channels + channel] = self->echo[range] * phase;
    }
    for (int pulse = 0; pulse < radar->pulses; pulse++)
        add_multiple(self->sum + pulse * per_pulse, self->spread, mti_turn(pulse * doppler),
                     per_pulse);
}

/* The patches are closer together than the array and the pulses can resolve. */
static void add_clutter(canvas *self)
{
    const mti_scene *scene = self->scene;
    int ranges = scene->radar.ranges, length = mti_chirp_length(&scene->radar);
    int patches = (int)(2 * (scene->radar.channels + fabs(scene->slope) * scene->radar.pulses)) | 1;
    float size = sqrt(pow(10, scene->clutter_db / 10) / patches / length);
    for (int patch = 0; patch < patches; patch++) {
        memset(self->echo, 0, ranges * sizeof *self->echo);
        for (int range = 0; range < ranges; range++)
            add_multiple(self->echo + range, self->chirp, size * gaussian(self->random),
                         length < ranges - range ? length : ranges - range);
        double sine = (2 * patch + 1.0) / patches - 1;
        add_echo(self, sine, scene->slope * sine / 2);
    }
}

static double amplitude(const mti_radar *radar, const mti_target *target)
{
    double heard = fmin(mti_chirp_length(radar), radar->ranges - target->range);
    return sqrt(pow(10, target->snr_db / 10) / (heard * radar->pulses * radar->channels));
}

static void add_target(canvas *self, const mti_target *target)
{
    const mti_radar *radar = &self->scene->radar;
    double complex factor = amplitude(radar, target) * mti_turn(erand48(self->random));
    for (int range = 0; range < radar->ranges; range++)
        self->echo[range] = factor * mti_chirp(radar, range - target->range);
    add_echo(self, 0, target->doppler / radar->pulses);
}

/* For integer samples. It leaves room for seven standard deviations and every target at once. */
static double full_scale(const mti_scene *scene)
{
    double largest = 7 * sqrt((1 + scene->has_clutter * pow(10, scene->clutter_db / 10)) / 2);
    for (size_t i = 0; i < scene->target_count; i++)
        largest += amplitude(&scene->radar, &scene->targets[i]);
    return largest;
}

bool mti_scene_render(const mti_scene *scene, int64_t interval, void *samples)
{
    const mti_radar *radar = &scene->radar;
    size_t per_pulse = radar->ranges * radar->channels, count = radar->pulses * per_pulse;
    canvas self = {scene, .sum = calloc(count + per_pulse + 2 * radar->ranges, sizeof *self.sum)};
    if (!self.sum)
        return false;
    self.spread = self.sum + count;
    self.echo = self.spread + per_pulse;
    self.chirp = self.echo + radar->ranges;
    for (int n = 0; n < mti_chirp_length(radar); n++)
        self.chirp[n] = mti_chirp(radar, n);
    seed_random(self.random, scene->seed, interval);

    for (size_t i = 0; i < count; i++)
        self.sum[i] = gaussian(self.random);
    if (scene->has_clutter)
        add_clutter(&self);
    for (size_t i = 0; i < scene->target_count; i++)
        add_target(&self, &scene->targets[i]);
    mti_values_store(radar->datatype, (const float *)self.sum, 2 * count, full_scale(scene),
                     samples);
    free(self.sum);
    return true;
}
