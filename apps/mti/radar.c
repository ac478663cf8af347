#include "radar.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

enum { FEWEST_RANGES = 16, MOST_RANGES = 1 << 20, MOST_PULSES = 1 << 14, MOST_SAMPLES = 1 << 26 };
static const double light_speed = 299792458;

/* A product such as 3.2e-6 * 1e7 may come out just above the whole number that was meant. */
static double chirp_samples(const mti_radar *radar)
{
    return radar->chirp_seconds * radar->sample_rate * (1 - 1e-7);
}

bool mti_refuse(char problem[MTI_PROBLEM_SIZE], const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem, MTI_PROBLEM_SIZE, format, arguments);
    va_end(arguments);
    return false;
}

bool mti_radar_check(const mti_radar *radar, char problem[MTI_PROBLEM_SIZE])
{
    if (radar->channels > MTI_MOST_CHANNELS)
        return mti_refuse(problem, "%" PRId64 " channels; the limit is %d", radar->channels,
                          MTI_MOST_CHANNELS);
    if (radar->pulses > MOST_PULSES)
        return mti_refuse(problem, "%" PRId64 " pulses per interval; the limit is %d",
                          radar->pulses, MOST_PULSES);
    int fewest = 2 * radar->channels > FEWEST_RANGES ? 2 * radar->channels : FEWEST_RANGES;
    if (radar->ranges < fewest || radar->ranges > MOST_RANGES)
        return mti_refuse(problem, "%" PRId64 " samples per pulse; there must be %d to %d",
                          radar->ranges, fewest, MOST_RANGES);
    int64_t samples = radar->channels * radar->ranges * radar->pulses;
    if (samples > MOST_SAMPLES)
        return mti_refuse(problem, "%" PRId64 " samples in an interval; the limit is %d", samples,
                          MOST_SAMPLES);
    if (!(chirp_samples(radar) > 0 && chirp_samples(radar) <= radar->ranges))
        return mti_refuse(
            problem, "a chirp of %g seconds takes %g samples, but a pulse has %" PRId64,
            radar->chirp_seconds, radar->chirp_seconds * radar->sample_rate, radar->ranges);
    if (radar->bandwidth > 2 * radar->sample_rate)
        return mti_refuse(problem, "a chirp of %g Hz is far wider than the sample rate, %g Hz",
                          radar->bandwidth, radar->sample_rate);
    return true;
}

size_t mti_snapshot_bytes(const mti_radar *radar)
{
    return radar->channels * mti_sample_bytes(radar->datatype);
}

size_t mti_interval_bytes(const mti_radar *radar)
{
    return radar->pulses * radar->ranges * mti_snapshot_bytes(radar);
}

int mti_chirp_length(const mti_radar *radar)
{
    return (int)ceil(chirp_samples(radar));
}

double complex mti_turn(double turns)
{
    return cexp(2 * M_PI * I * turns);
}

double complex mti_chirp(const mti_radar *radar, double time)
{
    if (time < 0 || time >= chirp_samples(radar))
        return 0;
    double from_middle = time / radar->sample_rate - radar->chirp_seconds / 2;
    return mti_turn(radar->bandwidth / radar->chirp_seconds * from_middle * from_middle / 2);
}

void mti_format_row(char row[MTI_ROW_SIZE], const mti_radar *radar, int64_t interval,
                    const mti_target *target)
{
    double metres = target->range * light_speed / (2 * radar->sample_rate);
    double hertz = target->doppler * radar->prf / radar->pulses;
    snprintf(row, MTI_ROW_SIZE, "%" PRId64 ",%.9g,%.9g,%.9g,%.6g,%.1f\n", interval, target->range,
             target->doppler, metres, hertz * light_speed / (2 * radar->frequency), target->snr_db);
}
