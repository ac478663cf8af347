/* The numbers of a device: sums in signed fixed point, or labels as whole numbers. */
#ifndef APPS_GRAPH_DEVICE_FIXED_H
#define APPS_GRAPH_DEVICE_FIXED_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct fixed_format {
    bool labels;     /* combined by minimum, and never rounded */
    double unit;     /* the worth of the lowest bit */
    double rounding; /* a bound on the magnitudes of all that has been dropped */
} fixed_format;

/* Combining with this has no effect. */
static inline int64_t fixed_nothing(const fixed_format *format)
{
    return format->labels ? INT64_MAX : 0;
}

/* Returns false on overflow. */
static inline bool fixed_combine(const fixed_format *format, int64_t *into, int64_t change)
{
    if (!format->labels)
        return !__builtin_add_overflow(*into, change, into);
    *into = change < *into ? change : *into;
    return true;
}

/* Rounds toward zero. Returns false if the format cannot hold the number. */
static inline bool fixed_encode(fixed_format *format, double number, int64_t *word)
{
    double units = number / format->unit, whole = trunc(units);
    if (format->labels && number == INFINITY) {
        *word = INT64_MAX;
        return true;
    }
    if (format->labels ? whole != units || fabs(units) > 0x1p53 : !(fabs(units) < 0x1p63))
        return false;
    format->rounding += fabs(units - whole) * format->unit;
    *word = (int64_t)whole;
    return true;
}

static inline double fixed_decode(fixed_format *format, int64_t word)
{
    if (format->labels && word == INT64_MAX)
        return INFINITY;
    double units = (double)word;
    format->rounding += fabs((double)((__int128)units - word)) * format->unit;
    return units * format->unit;
}

#endif
