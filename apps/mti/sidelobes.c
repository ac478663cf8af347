/* A target's response is its range response times its Doppler response. Both depend on where it
 * lies between bins, which is not known, so each is bounded by its worst case. */
#include "sidelobes.h"

#include "filters.h"
#include "map.h"

#include <math.h>
#include <stdlib.h>

enum { DELAYS = 5 }; /* from half a bin early to half a bin late */

/* Allowances, as amplitudes, for echoes that are not quite the ideal one. */
static const double margin = 1.25;
static const double distortion = 0.005; /* anywhere within a chirp's length */
static const double ringing = 0.15;     /* of a receiver's filter, over the distance in bins */
static const double jitter = 1e-5;      /* in any Doppler bin */

struct mti_sidelobes {
    mti_radar radar;
    int length;
    double complex *taps;
    double complex *echoes; /* [DELAYS][length + 1] */
    double *norms;          /* of the first n + 1 taps */
    double *range_lobes;    /* for whole echoes, by distance from -length; 0 until needed */
    double *doppler_lobes;  /* by distance */
};

static void fill_tables(mti_sidelobes *self)
{
    const mti_radar *radar = &self->radar;
    double energy = 0;
    for (int n = 0; n < self->length; n++) {
        self->taps[n] = mti_range_tap(radar, n);
        energy += creal(self->taps[n] * conj(self->taps[n]));
        self->norms[n] = sqrt(energy);
    }
    for (int i = 0; i < DELAYS; i++) {
        double offset = (double)i / (DELAYS - 1) - 0.5;
        for (int n = 0; n <= self->length; n++)
            self->echoes[i * (self->length + 1) + n] = mti_chirp(radar, n - offset);
        double peak = cabs(mti_doppler_response(radar, offset));
        for (int distance = 0; distance < radar->pulses; distance++) {
            double lobe = cabs(mti_doppler_response(radar, distance + offset)) / peak;
            self->doppler_lobes[distance] = fmax(self->doppler_lobes[distance], lobe);
        }
    }
}

mti_sidelobes *mti_sidelobes_new(const mti_radar *radar)
{
    mti_sidelobes *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    int length = mti_chirp_length(radar);
    *self = (mti_sidelobes){
        .radar = *radar,
        .length = length,
        .taps = calloc(length, sizeof *self->taps),
        .echoes = calloc(DELAYS * (length + 1), sizeof *self->echoes),
        .norms = calloc(length, sizeof *self->norms),
        .range_lobes = calloc(2 * length + 1, sizeof *self->range_lobes),
        .doppler_lobes = calloc(radar->pulses, sizeof *self->doppler_lobes),
    };
    if (!self->taps || !self->echoes || !self->norms || !self->range_lobes ||
        !self->doppler_lobes) {
        mti_sidelobes_free(self);
        return NULL;
    }
    fill_tables(self);
    return self;
}

void mti_sidelobes_free(mti_sidelobes *self)
{
    if (!self)
        return;
    free(self->taps);
    free(self->echoes);
    free(self->norms);
    free(self->range_lobes);
    free(self->doppler_lobes);
    free(self);
}

/* What bin `range` shows of an echo that starts in bin `start`. */
static double range_response(const mti_sidelobes *self, const double complex *echo, int start,
                             int range)
{
    int heard = (int)fmin(self->length, self->radar.ranges - range), shift = range - start;
    double complex sum = 0;
    for (int n = shift < 0 ? -shift : 0; n < heard && n + shift <= self->length; n++)
        sum += self->taps[n] * echo[n + shift];
    return cabs(sum) / self->norms[heard - 1];
}

static double worst_range_lobe(const mti_sidelobes *self, int start, int range)
{
    double worst = distortion;
    for (int i = 0; i < DELAYS; i++) {
        const double complex *echo = self->echoes + i * (self->length + 1);
        double peak = range_response(self, echo, start, start);
        if (peak > 0)
            worst = fmax(worst, range_response(self, echo, start, range) / peak);
    }
    return fmin(worst, 1);
}

/* The most that bin `range` shows of a target that peaks at 1 in bin `start`. */
static double range_lobe(mti_sidelobes *self, int start, int range)
{
    int distance = abs(range - start), last_whole = self->radar.ranges - self->length;
    if (distance == 0)
        return 1;
    if (distance > self->length)
        return ringing / distance;
    if (start > last_whole || range > last_whole)
        return fmax(worst_range_lobe(self, start, range), ringing / distance);
    double *known = &self->range_lobes[range - start + self->length];
    if (!*known)
        *known = fmax(worst_range_lobe(self, start, range), ringing / distance);
    return *known;
}

/* The most that a target gives to Doppler bin `bin` at its own range. What the array received there
 * bounds it from whatever direction it came, and so does the map. */
static double doppler_lobe(const mti_sidelobes *self, const float *map, const mti_peak *target,
                           int bin)
{
    const mti_radar *radar = &self->radar;
    mti_row row = mti_map_row(radar, map, bin);
    double gain = 0, received = mti_map_row(radar, map, target->bin).received[target->range];
    for (int i = 0; i < MTI_MOST_BINS; i++) {
        int distance = mti_wrap(radar, bin + mti_bin_offsets[i] - target->bin);
        gain += row.gains[i] * (self->doppler_lobes[distance] + jitter);
    }
    return sqrt(fmin(gain * gain * received, row.power[target->range]));
}

static bool is_sidelobe(mti_sidelobes *self, const float *map, const mti_peak *peak,
                        const mti_peak *targets, size_t count)
{
    /* Noise adds to a sidelobe only in phase with it, so it needs less than the whole threshold. */
    double unexplained = sqrtf(peak->power) - 0.87 * sqrtf(peak->threshold);
    for (const mti_peak *target = targets; target < targets + count; target++) {
        if (abs(target->range - peak->range) > self->length && target->power < 100 * peak->power)
            continue;
        double lobe = margin * doppler_lobe(self, map, target, peak->bin);
        if (lobe > 1e-3 * unexplained)
            unexplained -= lobe * range_lobe(self, target->range, peak->range);
    }
    return unexplained <= 0;
}

/* Whether a cell stands out without any cancelling, by more than clutter itself would. */
static bool towers(const mti_radar *radar, mti_row row, int range)
{
    return mti_stands_out(radar, row.received, range, 20);
}

/* Cancelling bends the Doppler response, so beside the clutter a peak may lie a bin or two from its
 * target. One that towers over the clutter is moved to where it was received best. */
static int true_bin(const mti_radar *radar, const float *map, const mti_peak *peak)
{
    int bin = peak->bin, range = peak->range;
    for (int step = -1; step <= 1 && bin == peak->bin; step += 2) {
        for (;; bin = mti_wrap(radar, bin + step)) {
            mti_row here = mti_map_row(radar, map, bin), next = mti_map_row(radar, map, bin + step);
            if (!(next.received[range] > here.received[range] && towers(radar, next, range)))
                break;
        }
    }
    return bin;
}

static bool is_taken(const mti_radar *radar, const mti_peak *targets, size_t count, int range,
                     int bin)
{
    for (const mti_peak *target = targets; target < targets + count; target++)
        if (mti_wrap(radar, target->bin - bin + 1) <= 2 &&
            abs(target->range - range) <= mti_chirp_length(radar))
            return true;
    return false;
}

/* A very strong target may have lost power in cancelling, and must still come before its sidelobes.
 * One that towers over the clutter is rated by what the array received. */
static float strength(const mti_radar *radar, const float *map, const mti_peak *peak)
{
    mti_row row = mti_map_row(radar, map, peak->bin);
    float uncancelled = row.received[peak->range] * row.gains[0] * row.gains[0];
    return towers(radar, row, peak->range) ? fmaxf(peak->power, uncancelled) : peak->power;
}

static int strongest_first(const void *a, const void *b)
{
    const mti_peak *first = a, *second = b;
    if (first->strength != second->strength)
        return first->strength > second->strength ? -1 : 1;
    return first->range != second->range ? first->range - second->range : first->bin - second->bin;
}

static int nearest_first(const void *a, const void *b)
{
    const mti_target *first = a, *second = b;
    return (int)(first->range != second->range ? first->range - second->range
                                               : first->doppler - second->doppler);
}

size_t mti_resolve(mti_sidelobes *self, const float *map, mti_peak *peaks, size_t count,
                   mti_target *targets)
{
    if (!count)
        return 0;
    for (size_t i = 0; i < count; i++)
        peaks[i].strength = strength(&self->radar, map, &peaks[i]);
    qsort(peaks, count, sizeof *peaks, strongest_first);
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        mti_peak peak = peaks[i];
        if (is_sidelobe(self, map, &peak, peaks, found))
            continue;
        int bin = true_bin(&self->radar, map, &peak);
        if (bin != peak.bin && !is_taken(&self->radar, peaks, found, peak.range, bin))
            peak.bin = bin;
        int doppler = 2 * peak.bin < self->radar.pulses ? peak.bin : peak.bin - self->radar.pulses;
        targets[found] = (mti_target){peak.range, doppler, 10 * log10f(peak.power)};
        peaks[found++] = peak;
    }
    qsort(targets, found, sizeof *targets, nearest_first);
    return found;
}
