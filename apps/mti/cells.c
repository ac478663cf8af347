#include "cells.h"

#include "filters.h"

#include <stdlib.h>
#include <string.h>

void *mti_allocate(size_t count, size_t size)
{
    size_t bytes = (count * size / 64 + 1) * 64;
    void *memory = aligned_alloc(64, bytes);
    return memory ? memset(memory, 0, bytes) : NULL;
}

static VECTORISED size_t count_below(const float *values, size_t count, float level)
{
    int32_t below = 0;
    for (size_t i = 0; i < count; i++)
        below += values[i] < level;
    return below;
}

/* Magnitudes sort as their bits do, with infinity and NaN last. */
static VECTORISED float largest_magnitude(const float *values, size_t count)
{
    int32_t largest = 0;
    for (size_t i = 0; i < count; i++) {
        int32_t bits;
        memcpy(&bits, values + i, sizeof bits);
        bits &= INT32_MAX;
        largest = bits > largest ? bits : largest;
    }
    float result;
    memcpy(&result, &largest, sizeof result);
    return result;
}

/* Compilers disagree on how a VECTORISED function is called from another file. */
float mti_largest(const float *values, size_t count)
{
    return largest_magnitude(values, count);
}

size_t mti_count_below(const float *values, size_t count, float level)
{
    return count_below(values, count, level);
}

bool mti_stands_out(const mti_radar *radar, const float *row, int range, float ratio)
{
    int width = 48 + 8 * mti_main_lobe(radar, range);
    width = width < radar->ranges ? width : radar->ranges;
    const float *around = row + mti_window_start(range, width, radar->ranges);
    return 2 * (int)count_below(around, width, row[range] / ratio) >= width;
}

/* The bits of a float rise almost as its logarithm does. */
float mti_noise_level(const float *values, size_t count)
{
    uint64_t sum = 0;
    uint32_t bits;
    for (size_t i = 0; i < count; i++) {
        memcpy(&bits, values + i, sizeof bits);
        sum += bits;
    }
    bits = count ? sum / count : 0;
    float mean;
    memcpy(&mean, &bits, sizeof mean);
    return mean / 0.5615F; /* the geometric mean of exponential variables */
}
