#include "cfar.h"

#include "filters.h"
#include "map.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    REFERENCES = 96, /* independent cells in a window */
    STRETCH = 32     /* cells that are ruled out together */
};

/* The cells that stand for the noise, and how a peak is compared with them. */
typedef struct {
    const float *cells;
    int count;
    int width, guard; /* of the window, and of the part in its middle that is not used */
    float factor;     /* from the median to the threshold */
} reference;

struct mti_cfar {
    mti_radar radar;
    double cell_rate;  /* at which single cells may pass */
    double redundancy; /* neighbouring cells that tell as much about a median as one would */
    reference whole;   /* but for its cells */
    float *kept, *window;
    mti_peak *peaks;
    size_t count, capacity;
};

static double log_gamma(double x)
{
    int sign;
    return lgamma_r(x, &sign);
}

/* The logarithm of the chance that noise exceeds `factor` times the `rank`-th of `count` cells. */
static double log_chance(double count, double rank, double factor)
{
    return log_gamma(count + 1) - log_gamma(count - rank + 1) +
           log_gamma(count - rank + factor + 1) - log_gamma(count + factor + 1);
}

static int median_rank(const reference *noise)
{
    return (noise->width - noise->guard + 1) / 2;
}

static void set_factor(const mti_cfar *self, reference *noise)
{
    double used = noise->width - noise->guard, count = fmax(1, used / self->redundancy);
    double rank = median_rank(noise) / (used + 1) * (count + 1), low = 1e-3, high = 1e12;
    for (int step = 0; step < 40; step++) {
        double middle = sqrt(low * high);
        *(log_chance(count, rank, middle) > log(self->cell_rate) ? &low : &high) = middle;
    }
    noise->factor = (float)high;
}

/* Neighbouring cells share noise. That makes their median less certain, and it makes some of the
 * cells that pass part of one peak; the share that are peaks follows from Rice's crossing rate. */
static void calibrate(mti_cfar *self, double pfa)
{
    const mti_radar *radar = &self->radar;
    int lobe = mti_main_lobe(radar, 0), step = lobe / 32 + 1;
    self->redundancy = 1;
    for (int lag = 1; lag <= lobe; lag += step)
        self->redundancy += 2 * step * asin(pow(mti_range_correlation(radar, lag), 2)) / M_PI_2;
    double next = mti_range_correlation(radar, 1);
    self->cell_rate = fmin(0.5, pfa / erf(sqrt((0.5 - log(pfa)) * (1 - next) / (1 + next))));

    reference *whole = &self->whole;
    whole->count = radar->ranges;
    whole->guard = 2 * (int)fmin(lobe, radar->ranges / 8.0) + 1;
    whole->width = (int)fmin(radar->ranges, whole->guard + REFERENCES * self->redundancy);
    set_factor(self, whole);
}

mti_cfar *mti_cfar_new(const mti_radar *radar, double pfa)
{
    mti_cfar *self = calloc(1, sizeof *self);
    float *kept = mti_allocate(2 * radar->ranges, sizeof *kept);
    if (!self || !kept) {
        free(self);
        free(kept);
        return NULL;
    }
    *self = (mti_cfar){.radar = *radar, .kept = kept, .window = kept + radar->ranges};
    calibrate(self, pfa);
    return self;
}

void mti_cfar_free(mti_cfar *self)
{
    if (!self)
        return;
    free(self->kept);
    free(self->peaks);
    free(self);
}

static int ascending(const void *a, const void *b)
{
    float first = *(const float *)a, second = *(const float *)b;
    return (first > second) - (first < second);
}

/* The threshold around `place` if `power` exceeds it, and otherwise -1. Counting settles that, and
 * only the few peaks that pass need the median itself. */
static float passed_threshold(mti_cfar *self, const reference *noise, int place, float power)
{
    const float *start = noise->cells + mti_window_start(place, noise->width, noise->count);
    const float *guard = noise->cells + mti_window_start(place, noise->guard, noise->count);
    size_t before = guard - start, after = noise->width - noise->guard - before;
    float level = power / noise->factor;
    if (mti_count_below(start, before, level) +
            mti_count_below(guard + noise->guard, after, level) <
        (size_t)median_rank(noise))
        return -1;
    memcpy(self->window, start, before * sizeof *start);
    memcpy(self->window + before, guard + noise->guard, after * sizeof *start);
    qsort(self->window, before + after, sizeof *start, ascending);
    return noise->factor * self->window[median_rank(noise) - 1];
}

/* Whether any of the cells from `first` to `end` could pass against the whole row. */
static bool any_could_pass(const reference *noise, int first, int end)
{
    float largest = mti_largest(noise->cells + first, end - first);
    int start = mti_window_start(first, noise->width, noise->count);
    int count = mti_window_start(end - 1, noise->width, noise->count) + noise->width - start;
    return (int)mti_count_below(noise->cells + start, count, largest / noise->factor) >=
           median_rank(noise);
}

static bool is_peak(const float *const rows[3], int ranges, int range)
{
    for (int i = 0; i < 3; i++)
        for (int other = range ? range - 1 : 0; other <= range + 1 && other < ranges; other++)
            if (rows[i][other] > rows[1][range])
                return false;
    return true;
}

/* The row's cells without the sidelobes of strong targets, which would hide weak neighbours. A
 * peak among those sidelobes is still compared with them. */
static reference clear_of_targets(mti_cfar *self, mti_row row)
{
    reference clear = self->whole;
    clear.cells = self->kept;
    clear.count = 0;
    for (int range = 0; range < self->radar.ranges; range++)
        if (row.kept[range])
            self->kept[clear.count++] = row.power[range];
    if (clear.count < clear.width) {
        clear.width = clear.count;
        clear.guard = (int)fmin(clear.guard, clear.count / 2.0);
        set_factor(self, &clear);
    }
    return clear;
}

static bool add_peak(mti_cfar *self, mti_peak peak)
{
    if (self->count == self->capacity) {
        size_t capacity = 2 * self->capacity + 64;
        mti_peak *peaks = realloc(self->peaks, capacity * sizeof *peaks);
        if (!peaks)
            return false;
        self->peaks = peaks;
        self->capacity = capacity;
    }
    self->peaks[self->count++] = peak;
    return true;
}

static bool search_bin(mti_cfar *self, const float *map, int bin)
{
    const mti_radar *radar = &self->radar;
    int ranges = radar->ranges;
    mti_row row = mti_map_row(radar, map, bin);
    const float *rows[3] = {mti_map_row(radar, map, bin - 1).power, row.power,
                            mti_map_row(radar, map, bin + 1).power};
    reference whole = self->whole;
    whole.cells = row.power;
    bool has_targets = mti_count_below(row.kept, ranges, 1) > 0;
    reference clear = has_targets ? clear_of_targets(self, row) : whole;

    for (int first = 0, left_out = 0; first < ranges; first += STRETCH) {
        int end = first + STRETCH < ranges ? first + STRETCH : ranges;
        if (!has_targets && !any_could_pass(&whole, first, end))
            continue;
        for (int range = first; range < end; range++) {
            left_out += !row.kept[range];
            if (!is_peak(rows, ranges, range))
                continue;
            float power = row.power[range];
            float threshold = row.kept[range]
                                  ? passed_threshold(self, &clear, range - left_out, power)
                                  : passed_threshold(self, &whole, range, power);
            if (threshold >= 0 && !add_peak(self, (mti_peak){range, bin, power, threshold, 0}))
                return false;
        }
    }
    return true;
}

bool mti_cfar_search(mti_cfar *self, const float *map, mti_peak **peaks, size_t *count)
{
    self->count = 0;
    for (int bin = 0; bin < self->radar.pulses; bin++)
        if (!search_bin(self, map, bin))
            return false;
    *peaks = self->peaks;
    *count = self->count;
    return true;
}
