/* A shaped link starts with a burst, and either end may lose its core for a while. The median slope
 * between notes (Theil and Sen) ignores both. */
#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "transport/gauge.h"

enum { BURST_NOTES = 3 };

static int compare(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static double median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare);
    return values[count / 2];
}

static double usual_gap(const struct gauge_note *notes, int count)
{
    double gaps[GAUGE_MAX_NOTES];
    for (int i = 1; i < count; i++)
        gaps[i - 1] = (double)(notes[i].time - notes[i - 1].time);
    return median(gaps, count - 1);
}

/* Leaves out slopes across a gap longer than `stall`, and from the burst that follows one. */
static size_t collect_slopes(const struct gauge_note *notes, int count, double stall,
                             double *slopes)
{
    size_t found = 0;
    for (int i = 1, first = 0; i < count; i++) {
        if ((double)(notes[i].time - notes[i - 1].time) > stall)
            first = i + BURST_NOTES;
        for (int j = first; j < i; j++)
            slopes[found++] =
                (double)(notes[i].bytes - notes[j].bytes) / (double)(notes[i].time - notes[j].time);
    }
    return found;
}

double gauge_bandwidth(const struct gauge_note *notes, int count)
{
    if (count < 2)
        return 0;
    double slopes[GAUGE_MAX_NOTES * GAUGE_MAX_NOTES / 2];
    size_t found = collect_slopes(notes, count, 3 * usual_gap(notes, count), slopes);
    if (found < (size_t)count)
        found = collect_slopes(notes, count, INFINITY, slopes);
    return median(slopes, found) * BASE_SECOND;
}
