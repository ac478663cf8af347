/* Each stage against its definition, computed directly in double precision. */
#include "apps/mti/cancel.h"
#include "apps/mti/cfar.h"
#include "apps/mti/compress.h"
#include "apps/mti/doppler.h"
#include "apps/mti/filters.h"
#include "apps/mti/map.h"
#include "base/random.h"
#include "tests/support/test.h"

#include <math.h>
#include <stdlib.h>

/* No size is a multiple of a vector or a tile. The chirp takes 12.5 samples. */
enum { CHANNELS = 3, RANGES = 203, PULSES = 11, PADDED = 208, LENGTH = 13, SIZE = 3 * CHANNELS };
enum { SAMPLES = PULSES * RANGES * CHANNELS, ROWS = PULSES * CHANNELS, GROUPS = PADDED / LANES };
static const mti_radar radar = {MTI_CF32, CHANNELS, RANGES, PULSES, 1e6, 2e3, 0.9e6, 12.5e-6, 1e10};

static double complex gaussian(uint64_t *seed)
{
    double size = sqrt(-log(1 - base_random_unit(seed)));
    return size * cexp(2 * M_PI * I * base_random_unit(seed));
}

static double power(double complex value)
{
    return creal(value * conj(value));
}

static double complex cell(const cells *cube, int bin, int channel, int range)
{
    const cells *group = cube + ((bin + PULSES) % PULSES * CHANNELS + channel) * GROUPS;
    group += range / LANES;
    return group->re[range % LANES] + I * group->im[range % LANES];
}

static double complex compressed(const float complex *pulse, int range)
{
    double complex sum = 0;
    double energy = 0;
    for (int n = 0; n < LENGTH && range + n < RANGES; n++) {
        double from_middle = n / radar.sample_rate - radar.chirp_seconds / 2;
        double phase = M_PI * radar.bandwidth / radar.chirp_seconds * from_middle * from_middle;
        double taper = 0.6 - 0.4 * cos(2 * M_PI * (n + 0.5) / LENGTH);
        sum += pulse[(range + n) * CHANNELS] * taper * cexp(-I * phase);
        energy += taper * taper;
    }
    return range < RANGES ? sum / sqrt(energy) : 0;
}

static void test_compression_is_a_correlation(void **state)
{
    (void)state;
    static int16_t integers[SAMPLES][2];
    static float complex floats[SAMPLES], cube[ROWS][PADDED];
    uint64_t seed = 1;
    for (int i = 0; i < SAMPLES; i++) {
        integers[i][0] = (int16_t)(base_random_below(&seed, 65535) - 32767);
        integers[i][1] = (int16_t)(base_random_below(&seed, 65535) - 32767);
        floats[i] = integers[i][0] + I * integers[i][1];
    }
    mti_radar either = radar;
    for (either.datatype = MTI_CF32; either.datatype <= MTI_CI16; either.datatype++) {
        mti_compressor *compressor = mti_compressor_new(&either);
        const void *samples = either.datatype == MTI_CF32 ? (void *)floats : integers;
        assert_int_equal(mti_compress(compressor, samples, cube[0]), -1);
        for (int row = 0; row < ROWS; row++) {
            const float complex *pulse = floats + row / CHANNELS * RANGES * CHANNELS;
            for (int range = 0; range < PADDED; range++) {
                double complex expected = compressed(pulse + row % CHANNELS, range) / 32768;
                assert_true(cabs(cube[row][range] - expected) < 2e-5);
            }
        }
        mti_compressor_free(compressor);
    }
}

/* The weight of a pulse in a Doppler bin. */
static double complex twiddle(int pulse, double bin)
{
    return pow(sin(M_PI * (pulse + 0.5) / PULSES), 2) * cexp(-2 * M_PI * I * bin * pulse / PULSES);
}

static double complex response(double offset)
{
    double complex sum = 0;
    for (int pulse = 0; pulse < PULSES; pulse++)
        sum += twiddle(pulse, offset);
    return sum;
}

static void test_doppler_filtering_is_a_windowed_transform(void **state)
{
    (void)state;
    static float complex before[PULSES][CHANNELS][PADDED];
    float complex *cube = mti_allocate(1, mti_cube_bytes(&radar));
    uint64_t seed = 2;
    for (int i = 0; i < ROWS * PADDED; i++)
        cube[i] = before[i / PADDED / CHANNELS][i / PADDED % CHANNELS][i % PADDED] =
            gaussian(&seed);
    mti_doppler *doppler = mti_doppler_new(&radar);
    mti_doppler_filter(doppler, cube);
    for (int row = 0; row < ROWS; row++) {
        int bin = row / CHANNELS, channel = row % CHANNELS;
        for (int range = 0; range < PADDED; range++) {
            double complex sum = 0;
            for (int pulse = 0; pulse < PULSES; pulse++)
                sum += before[pulse][channel][range] * twiddle(pulse, bin);
            assert_true(cabs(cell((cells *)cube, bin, channel, range) - sum) < 1e-5);
        }
    }
    for (int quarters = -4 * PULSES; quarters <= 4 * PULSES; quarters++)
        assert_true(cabs(mti_doppler_response(&radar, quarters / 4.0) - response(quarters / 4.0)) <
                    1e-9);
    mti_doppler_free(doppler);
    free(cube);
}

/* Gauss-Jordan elimination. The last column goes in as v and comes out as R^-1 v. */
static void solve(double complex system[SIZE][SIZE + 1])
{
    for (int pivot = 0; pivot < SIZE; pivot++) {
        for (int column = SIZE; column >= pivot; column--)
            system[pivot][column] /= system[pivot][pivot];
        for (int row = 0; row < SIZE; row++)
            for (int column = SIZE; column >= pivot && row != pivot; column--)
                system[row][column] -= system[row][pivot] * system[pivot][column];
    }
}

static double complex snapshot(const cells *cube, int bin, int range, int i)
{
    return cell(cube, bin + i / CHANNELS - 1, i % CHANNELS, range);
}

/* The largest error of |w^H x|^2 / w^H R w, with w = R^-1 v. */
static double cancelling_error(const cells *cube, int bin, const float *powers)
{
    double complex system[SIZE][SIZE + 1] = {0}, steering[SIZE], gain = 0;
    for (int i = 0; i < SIZE; i++) {
        int offset = i / CHANNELS - 1;
        system[i][SIZE] = steering[i] = response(offset);
        for (int j = 0; j < SIZE; j++)
            for (int range = 0; range < RANGES; range++)
                system[i][j] +=
                    snapshot(cube, bin, range, i) * conj(snapshot(cube, bin, range, j)) / RANGES;
    }
    solve(system);
    for (int i = 0; i < SIZE; i++)
        gain += conj(system[i][SIZE]) * steering[i];
    double worst = 0;
    for (int range = 0; range < RANGES; range++) {
        double complex output = 0;
        for (int i = 0; i < SIZE; i++)
            output += conj(system[i][SIZE]) * snapshot(cube, bin, range, i);
        double expected = power(output) / creal(gain);
        worst = fmax(worst, fabs(powers[range] - expected) / (1 + expected));
    }
    return worst;
}

static void test_cancelling_applies_the_optimal_weights(void **state)
{
    (void)state;
    cells *cube = mti_allocate(1, mti_cube_bytes(&radar));
    float *map = mti_allocate(1, mti_map_bytes(&radar));
    mti_canceller *canceller = mti_canceller_new(&radar);
    /* At 70 dB the noise is below the rounding errors of a single-precision covariance, and takes
     * a second pass. At 40 dB one pass is just enough, and its diagonal loading shows. */
    for (int decibels = 10; decibels <= 70; decibels += 30) {
        uint64_t seed = 3;
        for (int range = 0; range < RANGES; range++) {
            double complex clutter = gaussian(&seed) * pow(10, decibels / 20.0);
            for (int row = 0; row < ROWS; row++) {
                double complex value = gaussian(&seed) + clutter * cexp(I * row * row);
                cube[row * GROUPS + range / LANES].re[range % LANES] = creal(value);
                cube[row * GROUPS + range / LANES].im[range % LANES] = cimag(value);
            }
        }
        mti_cancel(canceller, cube, map);
        for (int bin = 0; bin < PULSES; bin++)
            assert_true(cancelling_error(cube, bin, mti_map_row(&radar, map, bin).power) <
                        (decibels == 40 ? 0.05 : 0.002));
    }
    mti_canceller_free(canceller);
    free(cube);
    free(map);
}

/* With a chirp of one sample the cells are independent, and CFAR has its textbook form. */
enum { WINDOW = 99, GUARD = 3, USED = WINDOW - GUARD };

static double textbook_factor(double pfa)
{
    for (int steps = 1;; steps++) {
        double chance = 1, factor = steps * 1e-4;
        for (int i = 0; i < USED / 2; i++)
            chance *= (USED - i) / (USED - i + factor);
        if (chance <= pfa)
            return factor;
    }
}

static double median_around(const float *row, int range)
{
    int first = (int)fmin(fmax(range - (WINDOW - 1) / 2.0, 0), RANGES - WINDOW);
    int guard = (int)fmin(fmax(range - 1, 0), RANGES - GUARD);
    double median = 0;
    for (int rank = 0; rank < USED / 2; rank++) {
        double next = INFINITY;
        for (int i = first; i < first + WINDOW; i++)
            if ((i < guard || i >= guard + GUARD) && row[i] > median)
                next = fmin(next, row[i]);
        median = next;
    }
    return median;
}

static bool is_highest_around(const float *map, int bin, int range)
{
    bool highest = true;
    for (int i = 0; i < 9; i++) {
        int other = range + i % 3 - 1;
        if (other >= 0 && other < RANGES)
            highest &= mti_map_row(&radar, map, bin + i / 3 - 1).power[other] <=
                       mti_map_row(&radar, map, bin).power[range];
    }
    return highest;
}

static void test_cfar_compares_peaks_with_the_median(void **state)
{
    (void)state;
    mti_radar unmodulated = radar;
    unmodulated.chirp_seconds = 1 / radar.sample_rate;
    float *map = mti_allocate(1, mti_map_bytes(&radar));
    uint64_t seed = 4;
    for (int bin = 0; bin < PULSES; bin++) {
        mti_row row = mti_map_row(&radar, map, bin);
        for (int range = 0; range < RANGES; range++) {
            row.power[range] = power(gaussian(&seed)) * (1 + range / 20.0);
            row.kept[range] = 1;
        }
        row.power[bin % 2 ? 0 : RANGES - 1] *= 30;
    }
    mti_cfar *cfar = mti_cfar_new(&unmodulated, 0.01);
    mti_peak *peaks;
    size_t count, expected = 0;
    assert_true(mti_cfar_search(cfar, map, &peaks, &count));
    double factor = textbook_factor(0.01);
    for (int bin = 0; bin < PULSES; bin++) {
        const float *row = mti_map_row(&radar, map, bin).power;
        for (int range = 0; range < RANGES; range++) {
            double threshold = factor * median_around(row, range);
            if (row[range] <= threshold || !is_highest_around(map, bin, range))
                continue;
            assert_true(expected < count);
            assert_int_equal(peaks[expected].bin, bin);
            assert_int_equal(peaks[expected].range, range);
            assert_true(fabs(peaks[expected++].threshold / threshold - 1) < 1e-3);
        }
    }
    assert_int_equal(count, expected);
    assert_true(count > 20);
    mti_cfar_free(cfar);
    free(map);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_compression_is_a_correlation),
        cmocka_unit_test(test_doppler_filtering_is_a_windowed_transform),
        cmocka_unit_test(test_cancelling_applies_the_optimal_weights),
        cmocka_unit_test(test_cfar_compares_peaks_with_the_median),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
