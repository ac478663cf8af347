/* Short vectors, such as weights, in double precision. */
#ifndef APPS_MTI_SMALL_H
#define APPS_MTI_SMALL_H

#include <complex.h>
#include <stddef.h>

static inline double squared_length(const double complex *x, size_t size)
{
    double sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += creal(x[i]) * creal(x[i]) + cimag(x[i]) * cimag(x[i]);
    return sum;
}

/* x^H y */
static inline double complex inner(const double complex *x, const double complex *y, size_t size)
{
    double complex sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += conj(x[i]) * y[i];
    return sum;
}

static inline void scale(double complex *x, double factor, size_t size)
{
    for (size_t i = 0; i < size; i++)
        x[i] *= factor;
}

/* x += factor y */
static inline void add_scaled(double complex *x, double complex factor, const double complex *y,
                              size_t size)
{
    for (size_t i = 0; i < size; i++)
        x[i] += factor * y[i];
}

/* x = W x, for a lower triangular W. */
static inline void multiply_lower(const double complex *matrix, double complex *x, size_t size)
{
    for (size_t row = size; row-- > 0;) {
        double complex sum = 0;
        for (size_t column = 0; column <= row; column++)
            sum += matrix[row * size + column] * x[column];
        x[row] = sum;
    }
}

/* x = W^H x, for a lower triangular W. */
static inline void multiply_adjoint(const double complex *matrix, double complex *x, size_t size)
{
    for (size_t column = 0; column < size; column++) {
        double complex sum = 0;
        for (size_t row = column; row < size; row++)
            sum += conj(matrix[row * size + column]) * x[row];
        x[column] = sum;
    }
}

#endif
