/* Integral images of a band, which give the sum over any rectangle from its four corners. Sums wrap
 * around, and their differences are still right.
 *
 * Where windows are two pixels apart, a row holds its even columns first and then the odd ones. So
 * in either case the same corner of neighbouring windows lies in neighbouring entries, and one
 * vector load serves eight windows. */
#ifndef APPS_OBD_INTEGRAL_H
#define APPS_OBD_INTEGRAL_H

#include "pyramid.h"

/* How far past a row's last window the entries may be read. */
enum { INTEGRAL_SLACK = 8 };

typedef struct integral {
    uint32_t *sums; /* the memory of all three tables */
    uint32_t *squares;
    uint32_t *tilted; /* the sum over the triangle that opens upwards from each point */
    int step;         /* between windows: 1 or 2 */
    int stride;       /* between rows */
    int odd_columns;  /* where they start in a row, if the step is 2 */
} integral;

/* Returns false without memory. */
bool integral_build(integral *tables, const band *band, int step, bool with_tilted);

void integral_free(integral *tables);

/* How far a point of a window lies from the window's first entry. */
static inline int32_t integral_offset(const integral *tables, int x, int y)
{
    return y * tables->stride + (tables->step == 1 ? x : x / 2 + x % 2 * tables->odd_columns);
}

#endif
