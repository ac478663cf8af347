/* Counting the samples of an image. */
#ifndef APPS_HIST_HISTOGRAM_H
#define APPS_HIST_HISTOGRAM_H

#include <stddef.h>
#include <stdint.h>

enum { COLOURS = 3, LEVELS = 256 };

typedef struct histogram {
    uint64_t counts[COLOURS][LEVELS]; /* red, green, blue */
} histogram;

/* Counts `size` bytes of pixels, fewer than 4 GiB. With 1 or 2 channels they are grey, which counts
 * as all three colours. A second or fourth channel is alpha, and is ignored. */
void histogram_count(histogram *result, const uint8_t *pixels, size_t size, int channels);

void histogram_add(histogram *total, const histogram *part);

#endif
