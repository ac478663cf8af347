/* Decoding PNG, JPEG and PNM from memory, some rows at a time, and encoding PNG.
 *
 * Samples come out as stored, in 8 bits: no gamma or colour profile is applied, low depths are
 * scaled up, 16 bits give their high byte, and palettes and CMYK become RGB. */
#ifndef APPS_IMAGE_IMAGE_H
#define APPS_IMAGE_IMAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    IMAGE_PIXEL_LIMIT = 1 << 28, /* unless the user sets another */
    IMAGE_SIDE_LIMIT = 1000000,
    IMAGE_SIGNATURE_SIZE = 8
};

typedef struct image_reader {
    int width, height;
    int channels;      /* 1 for grey and 3 for RGB, or one more with alpha */
    int rows_read;     /* so far */
    char problem[256]; /* why a call returned false; otherwise empty */

    /* For the decoders. */
    const struct image_format *format;
    void *decoder;
    const uint8_t *data;
    size_t size;
    int64_t pixel_limit;
} image_reader;

/* Whether a file that starts with these bytes claims to be in one of the three formats. */
bool image_recognised(const void *data, size_t size);

/* Reads the header, and refuses more than `pixel_limit` pixels before it takes memory for them.
 * `data` is borrowed until image_close, which must follow even a failure. */
bool image_open(image_reader *image, const void *data, size_t size, int64_t pixel_limit);

/* Decodes the next `count` rows, which must exist, with no gaps between them. */
bool image_read(image_reader *image, uint8_t *rows, int count);

void image_close(image_reader *image);

static inline size_t image_row_size(const image_reader *image)
{
    return (size_t)image->width * (size_t)image->channels;
}

/* How many of the remaining rows make a strip of about `bytes`: at least one, until the end. */
int image_strip_rows(const image_reader *image, size_t bytes);

/* A PNG file of RGB pixels, which you free, or NULL without memory. */
void *image_encode_png(const uint8_t *pixels, int width, int height, size_t *size);

#endif
