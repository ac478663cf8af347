#include "snapshots.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    CHUNK = 16, /* groups that stay in the first cache while all their products are formed */
    AT_ONCE = 4 /* independent sums that share each operand loaded, and hide the adder's latency */
};

bool mti_snapshots_init(mti_snapshots *self, size_t size, size_t groups)
{
    *self = (mti_snapshots){
        .size = size,
        .groups = groups,
        .values = mti_allocate(groups * size, sizeof(cells)),
        .sums = mti_allocate(size * size, sizeof(cells)),
        .chunk = mti_allocate(CHUNK * size, sizeof(cells)),
        .factors = mti_allocate(size * size, sizeof(float complex)),
    };
    return self->values && self->sums && self->chunk && self->factors;
}

void mti_snapshots_free(mti_snapshots *self)
{
    free(self->values);
    free(self->sums);
    free(self->chunk);
    free(self->factors);
}

void mti_snapshot(const mti_snapshots *self, size_t range, double complex *values)
{
    const cells *group = self->values + range / LANES * self->size;
    for (size_t i = 0; i < self->size; i++)
        values[i] = group[i].re[range % LANES] + group[i].im[range % LANES] * I;
}

/* Adds the products of one value with the conjugates of `width` others, down a chunk. */
INLINE void add_products(cells *sums, const cells *one, const cells *others, size_t size,
                         size_t groups, int width)
{
    lanes re[AT_ONCE] = {0}, im[AT_ONCE] = {0};
    for (size_t group = 0; group < groups; group++, one += size, others += size) {
        for (int i = 0; i < width; i++) {
            lanes other_re = others[i].re, other_im = others[i].im;
            re[i] = re[i] + one->re * other_re + one->im * other_im;
            im[i] = im[i] + one->im * other_re - one->re * other_im;
        }
    }
    for (int i = 0; i < width; i++) {
        sums[i].re += re[i];
        sums[i].im += im[i];
    }
}

static FUSED void add_chunk(mti_snapshots *self, const cells *values, const lanes *kept,
                            size_t groups)
{
    size_t size = self->size;
    const cells *chunk = values;
    if (mti_count_below((const float *)kept, groups * LANES, 1)) {
        for (size_t group = 0; group < groups; group++) {
            for (size_t i = group * size; i < (group + 1) * size; i++) {
                self->chunk[i].re = values[i].re * kept[group];
                self->chunk[i].im = values[i].im * kept[group];
            }
        }
        chunk = self->chunk;
    }
    for (size_t row = 0; row < size; row++) {
        cells *sums = self->sums + row * size;
        size_t column = 0;
        for (; column + AT_ONCE <= row + 1; column += AT_ONCE)
            add_products(sums + column, chunk + row, chunk + column, size, groups, AT_ONCE);
        /* Each case has a loop of its own, with its sums in registers. */
        size_t left = row + 1 - column;
        if (left == 3)
            add_products(sums + column, chunk + row, chunk + column, size, groups, 3);
        else if (left == 2)
            add_products(sums + column, chunk + row, chunk + column, size, groups, 2);
        else if (left == 1)
            add_products(sums + column, chunk + row, chunk + column, size, groups, 1);
    }
}

void mti_covariance(mti_snapshots *self, const float *kept, double complex *matrix)
{
    size_t size = self->size;
    memset(self->sums, 0, size * size * sizeof *self->sums);
    for (size_t first = 0; first < self->groups; first += CHUNK) {
        size_t left = self->groups - first;
        add_chunk(self, self->values + first * size, (const lanes *)kept + first,
                  left < CHUNK ? left : CHUNK);
    }
    for (size_t row = 0; row < size; row++) {
        for (size_t i = row * size; i <= row * size + row; i++) {
            double re = 0, im = 0;
            for (int lane = 0; lane < LANES; lane++) {
                re += self->sums[i].re[lane];
                im += self->sums[i].im[lane];
            }
            matrix[i] = re + im * I;
        }
    }
}

void mti_invert_root(double complex *matrix, size_t size, double least)
{
    for (size_t i = 0; i < size; i++) {
        double complex *row = matrix + i * size;
        for (size_t j = 0; j <= i; j++) {
            const double complex *above = matrix + j * size;
            double complex rest = row[j];
            for (size_t k = 0; k < j; k++)
                rest -= row[k] * conj(above[k]);
            row[j] = j < i ? rest * creal(above[j]) : 1 / sqrt(fmax(creal(rest), least));
        }
    }
    /* The diagonal is inverted already. Each entry needs only those to its right in its own row. */
    for (size_t i = 0; i < size; i++) {
        double complex *row = matrix + i * size;
        for (size_t j = 0; j < i; j++) {
            double complex sum = 0;
            for (size_t k = j; k < i; k++)
                sum += row[k] * matrix[k * size + j];
            row[j] = -sum * creal(row[i]);
        }
    }
}

/* Goes from the last row up, as each row needs only the values before it. */
INLINE void transform_groups(cells *values, const float complex *matrix, size_t size,
                             lanes *lengths, int width)
{
    for (int i = 0; i < width; i++)
        lengths[i] = (lanes){0};
    for (size_t row = size; row-- > 0;) {
        lanes re[AT_ONCE] = {0}, im[AT_ONCE] = {0};
        for (size_t column = 0; column <= row; column++) {
            float complex factor = matrix[row * size + column];
            for (int i = 0; i < width; i++) {
                const cells *value = values + i * size + column;
                re[i] = re[i] + value->re * crealf(factor) - value->im * cimagf(factor);
                im[i] = im[i] + value->im * crealf(factor) + value->re * cimagf(factor);
            }
        }
        for (int i = 0; i < width; i++) {
            values[i * size + row].re = re[i];
            values[i * size + row].im = im[i];
            lengths[i] += re[i] * re[i] + im[i] * im[i];
        }
    }
}

static FUSED void transform(mti_snapshots *self, lanes *lengths)
{
    size_t size = self->size, group = 0;
    for (; group + AT_ONCE <= self->groups; group += AT_ONCE)
        transform_groups(self->values + group * size, self->factors, size, lengths + group,
                         AT_ONCE);
    for (; group < self->groups; group++)
        transform_groups(self->values + group * size, self->factors, size, lengths + group, 1);
}

void mti_transform(mti_snapshots *self, const double complex *matrix, float *lengths)
{
    for (size_t i = 0; i < self->size * self->size; i++)
        self->factors[i] = (float complex)matrix[i];
    transform(self, (lanes *)lengths);
}

static FUSED void project(const mti_snapshots *self, size_t count, lanes *powers)
{
    for (size_t group = 0; group < self->groups; group++) {
        const cells *values = self->values + group * self->size;
        lanes re = {0}, im = {0};
        for (size_t i = 0; i < count; i++) {
            float complex weight = self->factors[i];
            re += values[i].re * crealf(weight) + values[i].im * cimagf(weight);
            im += values[i].im * crealf(weight) - values[i].re * cimagf(weight);
        }
        powers[group] = re * re + im * im;
    }
}

void mti_project(const mti_snapshots *self, const double complex *weights, size_t count,
                 float *powers)
{
    for (size_t i = 0; i < count; i++)
        self->factors[i] = (float complex)weights[i];
    project(self, count, (lanes *)powers);
}
