/* An image at ever smaller scales, cut into pieces of about equal work.
 *
 * A cascade's window has a fixed size, so it finds larger objects in smaller copies of the image.
 * The scales, the rounding and the interpolation are those of OpenCV's detectMultiScale. */
#ifndef APPS_OBD_PYRAMID_H
#define APPS_OBD_PYRAMID_H

#include "cascade.h"

typedef struct pyramid_options {
    double scale_step;
    int64_t least_size, most_size; /* of an object's sides in the image */
} pyramid_options;

/* Some rows of one scale. In a piece each band is followed by its pixels, and then by the next. */
typedef struct band {
    double factor; /* how many times smaller than the image */
    int32_t image_width, image_height;
    int32_t width, height; /* of the whole of this scale */
    int32_t top;
    int32_t own_rows; /* windows that start in these belong to this band */
    int32_t rows;     /* those, and as many more as the windows reach into; 0 after the last band */
    int32_t unused;
} band;

static inline const uint8_t *band_pixels(const band *band)
{
    return (const uint8_t *)(band + 1);
}

static inline size_t band_size(const band *band)
{
    return sizeof *band + (((size_t)band->width * (size_t)band->rows + 7) & ~(size_t)7);
}

typedef struct pyramid {
    const pyramid_options *options;
    const cascade *cascades;
    int cascade_count;
    const uint8_t *grey;
    band next;
} pyramid;

/* Goes to the first piece, once the four members above `next` are set. */
void pyramid_start(pyramid *pyramid, int width, int height);

/* The size of the next piece, or 0 after the last. */
size_t pyramid_piece_size(const pyramid *pyramid);

/* Makes that piece and goes on to the one after. Returns false without memory. */
bool pyramid_make_piece(pyramid *pyramid, void *piece);

/* A length at some scale, in pixels of the image. */
int pyramid_enlarge(int length, double factor);

/* Whether a cascade is to be run at the scale of a band. */
bool pyramid_suits(const pyramid_options *options, const band *band, const cascade *cascade);

/* The width of the largest scale at which it is, given a band that suits it. */
int pyramid_widest(const pyramid_options *options, const band *band, const cascade *cascade);

#endif
