#include "integral.h"

#include <stdlib.h>
#include <string.h>

/* Sets a row of a table to `above` plus `line`, which is in the order of the image. */
static void store_row(const integral *tables, uint32_t *restrict row, const uint32_t *above,
                      const uint32_t *line)
{
    int stride = tables->stride, half = tables->odd_columns;
    if (tables->step == 1) {
#pragma omp simd
        for (int x = 0; x < stride; x++)
            row[x] = above[x] + line[x];
    } else {
#pragma omp simd
        for (int x = 0; x < half; x++) {
            row[x] = above[x] + line[2 * x];
            row[half + x] = above[half + x] + line[2 * x + 1];
        }
    }
}

/* Entry x of each result covers the pixels to the left of x. */
static void sum_along(const uint8_t *pixels, int width, int length, uint32_t *restrict sums,
                      uint32_t *restrict squares)
{
    uint32_t sum = 0, square = 0;
    for (int x = 0; x < length; x++) {
        sums[x] = sum;
        squares[x] = square;
        uint32_t pixel = x < width ? pixels[x] : 0;
        sum += pixel;
        square += pixel * pixel;
    }
}

/* A triangle is what lies left of its rising edge, less what lies left of its falling edge. Each is
 * a total of `sums` along a diagonal, so the caller slides `rising` and `falling` by one entry for
 * each row. */
static void sum_triangles(const uint32_t *sums, int length, uint32_t *restrict rising,
                          uint32_t *restrict falling, uint32_t *restrict triangles)
{
    rising[length - 1] = rising[length - 2];
    rising[0] += sums[0];
    triangles[0] = rising[0];
#pragma omp simd
    for (int x = 1; x < length; x++) {
        rising[x] += sums[x];
        falling[x] += sums[x - 1];
        triangles[x] = rising[x] - falling[x];
    }
}

bool integral_build(integral *tables, const band *band, int step, bool with_tilted)
{
    /* An odd number of cache lines spreads a column over all the sets of the cache. */
    int stride = ((band->width + 1 + 2 * INTEGRAL_SLACK + 15) / 16 | 1) * 16;
    size_t table = (size_t)stride * (size_t)(band->rows + 1);
    size_t diagonals = (size_t)stride + (size_t)band->rows, spare = 2 * (stride + diagonals);
    size_t all_tables = (with_tilted ? 3 : 2) * table;
    tables->sums = all_tables <= INT32_MAX ? malloc((all_tables + spare) * sizeof(uint32_t)) : NULL;
    if (!tables->sums)
        return false;
    tables->squares = tables->sums + table;
    tables->tilted = with_tilted ? tables->squares + table : NULL;
    tables->step = step;
    tables->stride = stride;
    tables->odd_columns = stride / 2;

    for (size_t first_row = 0; first_row < all_tables; first_row += table)
        memset(tables->sums + first_row, 0, stride * sizeof *tables->sums);
    uint32_t *line = memset(tables->sums + all_tables, 0, spare * sizeof *line);
    uint32_t *other_line = line + stride, *rising = other_line + stride;
    uint32_t *falling = rising + diagonals + band->rows;

    for (int y = 0; y < band->rows; y++) {
        size_t above = (size_t)y * stride, row = above + stride;
        sum_along(band_pixels(band) + (size_t)y * band->width, band->width, stride, line,
                  other_line);
        store_row(tables, tables->sums + row, tables->sums + above, line);
        store_row(tables, tables->squares + row, tables->squares + above, other_line);
        if (with_tilted) {
            sum_triangles(line, stride, ++rising, --falling, other_line);
            store_row(tables, tables->tilted + row, tables->tilted /* zeros */, other_line);
        }
    }
    return true;
}

void integral_free(integral *tables)
{
    free(tables->sums);
}
