/* Rules that several kernels share. */
#ifndef APPS_GRAPH_ARITHMETIC_H
#define APPS_GRAPH_ARITHMETIC_H

#include "kernel.h"

#include <math.h>

/* ---- For values that are sums. */

static inline double add(double a, double b)
{
    return a + b;
}

static inline double magnitude(double value, double change)
{
    (void)value;
    return fabs(change);
}

static inline double largest_first(double change)
{
    return fabs(change);
}

/* ---- For values that are minima. */

static inline double least(double a, double b)
{
    return a < b ? a : b;
}

static inline double one_if_less(double value, double change)
{
    return change < value;
}

static inline double least_first(double change)
{
    return -change;
}

static inline double pass_on(const parameters *given, double change, uint32_t degree)
{
    (void)given;
    (void)degree;
    return change;
}

#endif
