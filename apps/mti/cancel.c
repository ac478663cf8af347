/* With R the covariance of the snapshots and v a target's, the best weights are R^-1 v. They are
 * applied in two steps: whiten the snapshots with W, where W^H W = R^-1, and project them on W v.
 *
 * Between the steps clutter is no stronger than noise, so targets show and can be left out of R.
 * The next pass then whitens the whitened snapshots, which also makes good what single precision
 * lost in the first. Most bins need one pass. */
#include "cancel.h"

#include "filters.h"
#include "map.h"
#include "small.h"
#include "snapshots.h"
#include "training.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_PASSES = 4, LARGEST = MTI_MOST_BINS * MTI_MOST_CHANNELS };

/* Added to R's diagonal, as a share of its trace: just more than the rounding errors. */
static const double loading_share = 3e-7;

struct mti_canceller {
    mti_radar radar;
    size_t bins, size;
    double spread;
    double complex bin_response[MTI_MOST_BINS];
    float rounding; /* an amplitude that covers the interval's rounding errors */

    /* For the Doppler bin in hand. */
    mti_snapshots snapshots;
    mti_training training;
    int passes;
    double complex *whiteners; /* the matrix of each pass */
    double complex steering[LARGEST];
    float *scores;
};

mti_canceller *mti_canceller_new(const mti_radar *radar)
{
    mti_canceller *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    self->radar = *radar;
    self->spread = mti_range_spread(radar);
    /* Learning takes about two independent cells for each weight. */
    double cells_per_bin = 2 * self->spread * radar->channels;
    bool enough = radar->ranges >= MTI_MOST_BINS * cells_per_bin && radar->pulses >= MTI_MOST_BINS;
    self->bins = enough ? MTI_MOST_BINS : 1;
    self->size = self->bins * radar->channels;
    for (size_t i = 0; i < self->bins; i++)
        self->bin_response[i] = mti_doppler_response(radar, mti_bin_offsets[i]);
    self->training.radar = &self->radar;
    self->training.least = (int)fmin(0.7 * radar->ranges,
                                     fmax(0.25 * radar->ranges, 1.5 * self->bins * cells_per_bin));
    self->whiteners = mti_allocate(MOST_PASSES * self->size * self->size, sizeof(double complex));
    self->scores = mti_allocate(mti_groups(radar), sizeof(lanes));
    if (!mti_snapshots_init(&self->snapshots, self->size, mti_groups(radar)) || !self->whiteners ||
        !self->scores) {
        mti_canceller_free(self);
        return NULL;
    }
    return self;
}

void mti_canceller_free(mti_canceller *self)
{
    if (!self)
        return;
    mti_snapshots_free(&self->snapshots);
    free(self->whiteners);
    free(self->scores);
    free(self);
}

static VECTORISED void gather(mti_canceller *self, const cells *cube, int bin, lanes *received)
{
    size_t channels = self->radar.channels, groups = self->snapshots.groups, size = self->size;
    memset(received, 0, groups * sizeof *received);
    for (size_t i = 0; i < size; i++) {
        size_t from_bin = mti_wrap(&self->radar, bin + mti_bin_offsets[i / channels]);
        const cells *from = cube + (from_bin * channels + i % channels) * groups;
        cells *to = self->snapshots.values + i;
        for (size_t group = 0; group < groups; group++) {
            lanes re = from[group].re, im = from[group].im;
            to[group * size].re = re;
            to[group * size].im = im;
            if (i < channels)
                received[group] += re * re + im * im;
        }
        self->steering[i] = self->bin_response[i / channels];
    }
}

/* In a recording without noise, rounding errors would pass for clutter and targets. This buries
 * them under faint noise, the same in every run. */
static void dither(mti_canceller *self, int bin)
{
    unsigned short random[3] = {1, bin, 1};
    float *values = (float *)self->snapshots.values;
    for (size_t i = 0; i < self->snapshots.groups * self->size * 2 * LANES; i++)
        values[i] += self->rounding * (float)(2 * erand48(random) - 1);
}

/* Makes the mean of the training cells' x x^H safe to invert, and returns the loading. */
static double estimate(mti_canceller *self, double complex *matrix)
{
    size_t size = self->size;
    double trace = 0;
    mti_covariance(&self->snapshots, self->training.kept, matrix);
    for (size_t i = 0; i < size * size; i++)
        matrix[i] = i % size <= i / size ? matrix[i] / self->training.count : 0;
    for (size_t i = 0; i < size; i++)
        trace += creal(matrix[i * size + i]);
    if (trace == 0)
        trace = 1;
    for (size_t i = 0; i < size; i++) {
        /* A dead channel has no noise, but it has no target either. */
        if (matrix[i * size + i] == 0) {
            matrix[i * size + i] = trace;
            self->steering[i] = 0;
        }
        matrix[i * size + i] += loading_share * trace;
    }
    return loading_share * trace;
}

/* Whitens the snapshots and the steering vector, and leaves the snapshots' squared lengths in
 * `scores`. Returns whether the noise was well above the rounding errors. */
static bool whiten(mti_canceller *self)
{
    size_t size = self->size;
    double complex *matrix = self->whiteners + self->passes++ * size * size;
    double loading = estimate(self, matrix);
    mti_invert_root(matrix, size, loading / 2);
    mti_transform(&self->snapshots, matrix, self->scores);
    multiply_lower(matrix, self->steering, size);
    return loading * squared_length(matrix, size * size) < 0.05 * size;
}

/* The unit vector along the first `count` values of the steering vector. */
static void aim(const mti_canceller *self, size_t count, double complex *weights)
{
    double length = sqrt(squared_length(self->steering, count));
    for (size_t i = 0; i < count; i++)
        weights[i] = length > 0 ? self->steering[i] / length : 0;
}

/* Returns whether it found any. Noise passes each test in about one cell of 100,000. */
static bool leave_out_targets(mti_canceller *self)
{
    int before = self->training.count;
    double size = self->size;

    /* A long snapshot is a target in any direction, but several alike hide each other. */
    double excess = (4.5 * sqrt(size) + 5) * (1 - size / before);
    mti_training_censor(&self->training, self->scores, size, 1 + excess / size, 1);

    /* The first values come from the middle bin alone. There a target at broadside matches the
     * steering vector whatever its exact speed, so no number of them can cancel each other. */
    double complex weights[MTI_MOST_CHANNELS];
    aim(self, self->radar.channels, weights);
    mti_project(&self->snapshots, weights, self->radar.channels, self->scores);
    float mean = mti_noise_level(self->scores, self->radar.ranges);
    mti_training_censor(&self->training, self->scores, M_LN2 * mean, 12 / M_LN2, mean);
    return self->training.count < before;
}

/* A cheaper last pass, for a few modest targets. The first pass made R the identity, so taking out
 * their cells needs no new sums, and its whitening can go into the weights. Returns false, having
 * changed nothing, if R changes so much that more may come to light. */
static bool retrain_quickly(mti_canceller *self, double complex *weights)
{
    size_t size = self->size, ranges = self->radar.ranges;
    if (self->training.strong_count)
        return false;
    double complex *matrix = self->whiteners + size * size, snapshot[LARGEST];
    memset(matrix, 0, size * size * sizeof *matrix);
    for (size_t i = 0; i < size; i++)
        matrix[i * size + i] = (double)ranges / self->training.count;
    for (size_t range = 0; range < ranges; range++) {
        if (self->training.kept[range])
            continue;
        mti_snapshot(&self->snapshots, range, snapshot);
        for (size_t i = 0; i < size; i++)
            for (size_t j = 0; j <= i; j++)
                matrix[i * size + j] -=
                    snapshot[i] * conj(snapshot[j]) * (1.0 / self->training.count);
    }
    mti_invert_root(matrix, size, 1e-6);
    if (squared_length(matrix, size * size) > size + 10)
        return false;
    multiply_lower(matrix, self->steering, size);
    aim(self, size, weights);
    multiply_adjoint(matrix, weights, size);
    return true;
}

/* The power along `direction` in the cells that a target at `range` does not reach, at most 1. */
static double power_elsewhere(mti_canceller *self, const double complex *direction, int range)
{
    int reach = mti_chirp_length(&self->radar), count = 0;
    mti_project(&self->snapshots, direction, self->size, self->scores);
    for (int other = 0; other < self->radar.ranges; other++)
        if (abs(other - range) > reach)
            self->scores[count++] = self->scores[other];
    return count < 8 ? 1 : fmin(1, mti_noise_level(self->scores, count) + 1e-6);
}

/* Whitening has squeezed the direction of each target whose sidelobes stayed in the training cells.
 * This stretches it again, until the cells beyond those sidelobes have a power of 1 along it. */
static void release_stuck_targets(mti_canceller *self, double complex *weights)
{
    size_t size = self->size;
    double complex directions[MTI_MOST_STRONG][LARGEST];
    double output = 1;
    for (int strong = 0, found = 0; strong < self->training.strong_count; strong++) {
        if (!self->training.strong[strong].stuck)
            continue;
        int range = self->training.strong[strong].range;
        double complex *direction = directions[found];
        mti_snapshot(&self->snapshots, range, direction);
        double whole = squared_length(direction, size);
        for (int i = 0; i < found; i++)
            add_scaled(direction, -inner(directions[i], direction, size), directions[i], size);
        double fresh = squared_length(direction, size);
        if (fresh <= whole / 4)
            continue;
        scale(direction, 1 / sqrt(fresh), size);
        double complex along = inner(direction, weights, size);
        double stretch = 1 / power_elsewhere(self, direction, range) - 1;
        add_scaled(weights, stretch * along, direction, size);
        output += stretch * squared_length(&along, 1);
        found++;
    }
    scale(weights, 1 / sqrt(output), size);
}

/* Takes the weights back through each pass, to the values that they act on in the cube. */
static void measure_gains(const mti_canceller *self, double complex *weights, float *gains)
{
    size_t size = self->size, channels = self->radar.channels;
    for (int pass = self->passes; pass-- > 0;)
        multiply_adjoint(self->whiteners + pass * size * size, weights, size);
    for (size_t i = 0; i < LANES; i++)
        gains[i] = i < self->bins ? sqrt(squared_length(weights + i * channels, channels)) : 0;
}

/* Gives the weights for the snapshots as it leaves them. */
static void train(mti_canceller *self, double complex *weights)
{
    self->passes = 0;
    for (;;) {
        bool precise = whiten(self);
        if (self->passes == MOST_PASSES || (!leave_out_targets(self) && precise))
            break;
        if (self->passes == 1 && precise && retrain_quickly(self, weights))
            return;
    }
    aim(self, self->size, weights);
    release_stuck_targets(self, weights);
}

static void cancel_bin(mti_canceller *self, const cells *cube, int bin, mti_row row)
{
    gather(self, cube, bin, (lanes *)row.received);
    if (mti_noise_level(row.received, self->radar.ranges) < 1e4F * self->rounding * self->rounding)
        dither(self, bin);
    self->training.kept = row.kept;
    mti_training_reset(&self->training);
    double complex weights[LARGEST];
    train(self, weights);
    mti_project(&self->snapshots, weights, self->size, row.power);
    measure_gains(self, weights, row.gains);

    /* A filter lets more through from cells that it has not been fitted to. */
    if (self->training.count < self->radar.ranges) {
        double fit = fmax(0.25, 1 - self->spread * self->size / self->training.count);
        for (int range = 0; range < self->radar.ranges; range++)
            row.power[range] *= row.kept[range] ? 1 : fit * fit;
    }
    mti_training_finish(&self->training);
}

void mti_cancel(mti_canceller *self, const cells *cube, float *map)
{
    size_t count = mti_cube_bytes(&self->radar) / sizeof(float);
    self->rounding = 1e-6F * mti_largest((const float *)cube, count);
    for (int bin = 0; bin < self->radar.pulses; bin++)
        cancel_bin(self, cube, bin, mti_map_row(&self->radar, map, bin));
}
