/* The PNM decoder gives every row or a message. */
// Links: apps/image/{image,jpeg,png,pnm}.c
// Packages: libpng libjpeg
#include "target.h"

#include "apps/image/image.h"

#include <assert.h>
#include <stdlib.h>

enum { PIXEL_LIMIT = 1 << 12 };

void fuzz(const char *data, size_t size)
{
    if (size == 0 || data[0] != 'P')
        return;
    image_reader image;
    bool good = image_open(&image, data, size, PIXEL_LIMIT);
    while (good && image.rows_read < image.height) {
        int count = image_strip_rows(&image, 16);
        uint8_t *rows = malloc((size_t)count * image_row_size(&image));
        good = image_read(&image, rows, count);
        free(rows);
    }
    assert(good == (image.problem[0] == '\0'));
    image_close(&image);
}
