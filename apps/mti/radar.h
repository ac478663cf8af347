/* What a recording's samples mean. This is plain data, and travels with each interval. */
#ifndef APPS_MTI_RADAR_H
#define APPS_MTI_RADAR_H

#include "samples.h"

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MTI_MOST_CHANNELS = 64, MTI_PROBLEM_SIZE = 1024 };

typedef struct mti_radar {
    int datatype;
    int64_t channels, ranges, pulses; /* `ranges` is the number of samples in a pulse */
    double sample_rate, prf, bandwidth, chirp_seconds, frequency;
} mti_radar;

typedef struct mti_target {
    double range, doppler; /* in bins; Doppler is signed */
    double snr_db;
} mti_target;

/* Writes a message to `problem` and returns false. */
bool mti_refuse(char problem[MTI_PROBLEM_SIZE], const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Whether values that are each positive fit together, and are within the limits. */
bool mti_radar_check(const mti_radar *radar, char problem[MTI_PROBLEM_SIZE]);

/* The size of one sample of every channel, and of an interval, as recorded. */
size_t mti_snapshot_bytes(const mti_radar *radar);
size_t mti_interval_bytes(const mti_radar *radar);

/* The number of samples in the transmitted pulse, and its value `time` samples after its start. */
int mti_chirp_length(const mti_radar *radar);
double complex mti_chirp(const mti_radar *radar, double time);

/* exp(2 pi i turns) */
double complex mti_turn(double turns);

#define MTI_CSV_HEADER "interval,range_bin,doppler_bin,range_m,velocity_mps,snr_db\n"
enum { MTI_ROW_SIZE = 256 };
void mti_format_row(char row[MTI_ROW_SIZE], const mti_radar *radar, int64_t interval,
                    const mti_target *target);

#endif
