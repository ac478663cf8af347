/* Whole images, the right way up: grey ones to search, and RGB ones to draw on. */
#ifndef APPS_OBD_PICTURE_H
#define APPS_OBD_PICTURE_H

#include "apps/image/image.h"
#include "objects.h"

typedef struct picture {
    int width, height;
    int channels; /* 1 or 3 */
    uint8_t *pixels;
} picture;

/* Decodes the whole of an open image to `channels` channels, and turns it as the Exif data of a
 * JPEG says. You free the pixels, which are NULL after a failure: then the image has a problem, or
 * else memory ran out. */
picture picture_read(image_reader *image, int channels);

/* Outlines an object in an RGB picture, in the colour of its kind. */
void picture_outline(picture *picture, const object *object);

#endif
