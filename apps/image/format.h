/* What each file format provides to image.c, and the two things that it may ask for. */
#ifndef APPS_IMAGE_FORMAT_H
#define APPS_IMAGE_FORMAT_H

#include "image.h"

typedef struct image_format {
    bool (*recognises)(const uint8_t *data, size_t size);
    size_t decoder_size;               /* zeroed bytes at image->decoder */
    bool (*open)(image_reader *image); /* calls image_accept_size and sets the channels */
    bool (*read)(image_reader *image, uint8_t *rows, int count);
    void (*close)(image_reader *image); /* optional */
} image_format;

extern const image_format image_png, image_jpeg, image_pnm;

/* Sets the width and height if they are within the limits. */
bool image_accept_size(image_reader *image, int64_t width, int64_t height);

/* Sets the problem and returns false. */
bool image_refuse(image_reader *image, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
