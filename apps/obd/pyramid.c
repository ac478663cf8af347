#include "pyramid.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* A few milliseconds of searching, and more bytes than the cascade that travels with them. */
    PIECE_BYTES = 256 * 1024,
    /* Keeps the rows that two bands both hold a small part of each. */
    LEAST_OWN_ROWS = 64,
    WEIGHT_ONE = 256
};

static int smaller(int a, int b)
{
    return a < b ? a : b;
}

int pyramid_enlarge(int length, double factor)
{
    return (int)lrintf((float)length * (float)factor);
}

static int reduce(int length, double factor)
{
    return (int)lrintf((float)length / (float)factor);
}

static bool fits(const band *band, const cascade *cascade)
{
    return rint(cascade->width * band->factor) <= band->image_width &&
           rint(cascade->height * band->factor) <= band->image_height;
}

bool pyramid_suits(const pyramid_options *options, const band *band, const cascade *cascade)
{
    int width = pyramid_enlarge(cascade->width, band->factor);
    int height = pyramid_enlarge(cascade->height, band->factor);
    return fits(band, cascade) && width >= options->least_size && height >= options->least_size &&
           width <= options->most_size && height <= options->most_size;
}

int pyramid_widest(const pyramid_options *options, const band *band, const cascade *cascade)
{
    struct band first = *band;
    first.factor = 1;
    while (!pyramid_suits(options, &first, cascade))
        first.factor *= options->scale_step;
    return reduce(first.image_width, first.factor);
}

/* The height of the tallest window at the next band's scale: 0 if no cascade wants this scale, and
 * -1 if none can want a later one either. */
static int tallest_window(const pyramid *pyramid)
{
    int tallest = -1;
    const cascade *cascade = pyramid->cascades;
    for (int i = 0; i < pyramid->cascade_count; i++, cascade = cascade_after(cascade)) {
        if (!fits(&pyramid->next, cascade))
            continue;
        int height = pyramid_suits(pyramid->options, &pyramid->next, cascade) ? cascade->height : 0;
        tallest = height > tallest ? height : tallest;
    }
    return tallest;
}

/* Moves to the band below, or to the top of the next scale that is wanted. */
static void advance(pyramid *pyramid)
{
    band *next = &pyramid->next;
    next->top += next->own_rows;
    for (int window; (window = tallest_window(pyramid)) >= 0;) {
        next->width = reduce(next->image_width, next->factor);
        next->height = reduce(next->image_height, next->factor);
        int left = next->height - next->top;
        if (window > 0 && left > 0) {
            /* Even, because the search may take every other row. */
            int rows = (PIECE_BYTES / next->width + 2) & ~1;
            rows = rows < LEAST_OWN_ROWS ? LEAST_OWN_ROWS : rows;
            next->rows = smaller(left, rows + window - 1);
            next->own_rows = next->rows == left ? left : rows;
            return;
        }
        next->factor *= pyramid->options->scale_step;
        next->top = 0;
    }
    next->rows = 0;
}

void pyramid_start(pyramid *pyramid, int width, int height)
{
    pyramid->next = (band){.factor = 1, .image_width = width, .image_height = height};
    advance(pyramid);
}

size_t pyramid_piece_size(const pyramid *pyramid)
{
    size_t size = 0;
    for (struct pyramid rest = *pyramid; rest.next.rows && size < PIECE_BYTES; advance(&rest))
        size += band_size(&rest.next);
    return size;
}

/* A sample lies between pixel `index` and the next, which has `weight` out of WEIGHT_ONE. */
typedef struct tap {
    int32_t index, weight;
} tap;

static tap find_tap(int position, int from_length, int to_length)
{
    double scale = 1 / ((double)to_length / from_length);
    double exact = scale * (position + 0.5) - 0.5;
    int index = (int)exact;
    if (index >= from_length - 1)
        return (tap){from_length - 2, WEIGHT_ONE};
    return (tap){index, (int32_t)lrint((exact - index) * WEIGHT_ONE)};
}

/* Bilinear, and rounded only once. */
static void shrink_row(const uint8_t *grey, const band *band, int y, const tap *columns,
                       uint16_t *restrict blended, uint8_t *restrict row)
{
    int from_width = band->image_width, to_width = band->width;
    tap vertical = find_tap(y, band->image_height, band->height);
    const uint8_t *upper = grey + (size_t)vertical.index * from_width, *lower = upper + from_width;
#pragma omp simd
    for (int x = 0; x < from_width; x++)
        blended[x] =
            (uint16_t)(upper[x] * (WEIGHT_ONE - vertical.weight) + lower[x] * vertical.weight);
    for (int x = 0; x < to_width; x++) {
        int left = blended[columns[x].index], right = blended[columns[x].index + 1];
        int sum = left * WEIGHT_ONE + (right - left) * columns[x].weight;
        row[x] = (uint8_t)((sum + (1 << 15)) >> 16);
    }
}

static bool shrink(const uint8_t *grey, const band *band, uint8_t *pixels)
{
    size_t width = (size_t)band->width;
    if (band->factor == 1) {
        memcpy(pixels, grey + band->top * width, band->rows * width);
        return true;
    }
    tap *columns = calloc(width, sizeof *columns);
    uint16_t *blended = calloc((size_t)band->image_width, sizeof *blended);
    bool ready = columns && blended;
    for (int x = 0; ready && x < band->width; x++)
        columns[x] = find_tap(x, band->image_width, band->width);
    for (int y = 0; ready && y < band->rows; y++)
        shrink_row(grey, band, band->top + y, columns, blended, pixels + y * width);
    free(columns);
    free(blended);
    return ready;
}

bool pyramid_make_piece(pyramid *pyramid, void *piece)
{
    uint8_t *place = piece, *end = place + pyramid_piece_size(pyramid);
    for (; place < end; advance(pyramid)) {
        const band *band = &pyramid->next;
        memset(place + band_size(band) - 8, 0, 8); /* the padding is sent too */
        memcpy(place, band, sizeof *band);
        if (!shrink(pyramid->grey, band, place + sizeof *band))
            return false;
        place += band_size(band);
    }
    return true;
}
