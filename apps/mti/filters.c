#include "filters.h"

#include <math.h>

double complex mti_range_tap(const mti_radar *radar, int n)
{
    /* This costs 0.9 dB, and brings the sidelobes of a long chirp from -13 dB to about -30 dB. */
    double taper = 0.6 - 0.4 * cos(2 * M_PI * (n + 0.5) / mti_chirp_length(radar));
    return taper * conj(mti_chirp(radar, n));
}

double mti_range_correlation(const mti_radar *radar, int lag)
{
    double complex shared = 0;
    double energy = 0;
    for (int n = 0, length = mti_chirp_length(radar); n < length; n++) {
        double complex tap = mti_range_tap(radar, n);
        shared += tap * conj(mti_range_tap(radar, n + lag));
        energy += creal(tap * conj(tap));
    }
    return fmin(1, cabs(shared) / energy);
}

int mti_main_lobe(const mti_radar *radar, int range)
{
    double length = mti_chirp_length(radar), heard = fmin(length, radar->ranges - range);
    return (int)fmin(length, ceil(1.7 * radar->sample_rate / radar->bandwidth * length / heard));
}

double mti_range_spread(const mti_radar *radar)
{
    int lobe = mti_main_lobe(radar, 0), step = lobe / 32 + 1;
    double spread = 1;
    for (int lag = 1; lag <= lobe; lag += step)
        spread += 2 * step * pow(mti_range_correlation(radar, lag), 2);
    return spread;
}

double mti_doppler_weight(const mti_radar *radar, int pulse)
{
    return 0.5 - 0.5 * cos(2 * M_PI * (pulse + 0.5) / radar->pulses);
}

/* The sum over all pulses p of exp(-2 pi i offset (p + 1/2) / pulses). */
static double complex plain_response(double pulses, double offset)
{
    double divisor = sin(M_PI * offset / pulses);
    if (fabs(divisor) < 1e-12)
        return pulses * mti_turn(-offset / pulses / 2);
    return sin(M_PI * offset) / divisor * mti_turn(-offset / 2);
}

double complex mti_doppler_response(const mti_radar *radar, double offset)
{
    double pulses = radar->pulses;
    double complex sides = plain_response(pulses, offset - 1) + plain_response(pulses, offset + 1);
    return (plain_response(pulses, offset) / 2 - sides / 4) * mti_turn(offset / pulses / 2);
}
