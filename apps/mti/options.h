#ifndef APPS_MTI_OPTIONS_H
#define APPS_MTI_OPTIONS_H

#include "samples.h"

#include <math.h>

/* The options that describe a radar, for a table of command_option. Each is named for its key in
 * the metadata. */
/* clang-format off */
#define MTI_POSITIVE(where) .number = &(where), .least = 1e-15, .most = INFINITY
#define MTI_COUNT(where) .integer = &(where), .least = 1, .most = INFINITY
#define MTI_RADAR_OPTIONS(radar)                                                                   \
    {"--datatype", MTI_DATATYPES, "how samples are stored", .choice = &(radar).datatype},          \
    {"--channels", "N", "array elements, half a wavelength apart", MTI_COUNT((radar).channels)},   \
    {"--samples-per-pulse", "N", "range bins", MTI_COUNT((radar).ranges)},                         \
    {"--pulses-per-interval", "N", "Doppler bins", MTI_COUNT((radar).pulses)},                     \
    {"--sample-rate", "HZ", "samples per second", MTI_POSITIVE((radar).sample_rate)},              \
    {"--prf", "HZ", "pulses per second", MTI_POSITIVE((radar).prf)},                               \
    {"--chirp-bandwidth", "HZ", "the sweep of a pulse", MTI_POSITIVE((radar).bandwidth)},          \
    {"--chirp-seconds", "TIME", "the length of a pulse, as 8e-6 or 8us",                           \
     .seconds = &(radar).chirp_seconds, .least = 1e-15, .most = INFINITY},                         \
    {"--frequency", "HZ", "the carrier", MTI_POSITIVE((radar).frequency)}
/* clang-format on */

#endif
