/* The linear algebra of clutter cancelling. A snapshot is the vector of `size` values that belong
 * to one range cell. Matrices are `size` by `size`, by rows; only their lower triangles are used.
 */
#ifndef APPS_MTI_SNAPSHOTS_H
#define APPS_MTI_SNAPSHOTS_H

#include "cells.h"

typedef struct mti_snapshots {
    size_t size, groups;
    cells *values; /* [group][size] */
    cells *sums, *chunk;
    float complex *factors;
} mti_snapshots;

/* Returns false without memory. Either way, free them afterwards. */
bool mti_snapshots_init(mti_snapshots *self, size_t size, size_t groups);
void mti_snapshots_free(mti_snapshots *self);

void mti_snapshot(const mti_snapshots *self, size_t range, double complex *values);

/* The sum of x x^H over the cells for which `kept` is 1. It is 0 for the others. */
void mti_covariance(mti_snapshots *self, const float *kept, double complex *matrix);

/* Replaces a Hermitian matrix R with the inverse of its Cholesky factor: the triangular W for which
 * W R W^H = I. Pivots are kept from falling below `least`. */
void mti_invert_root(double complex *matrix, size_t size, double least);

/* Replaces each snapshot x with W x, and gives its squared length. */
void mti_transform(mti_snapshots *self, const double complex *matrix, float *lengths);

/* |w^H x|^2 for each snapshot, over its first `count` values. */
void mti_project(const mti_snapshots *self, const double complex *weights, size_t count,
                 float *powers);

#endif
