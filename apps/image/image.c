#include "format.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static const image_format *find_format(const void *data, size_t size)
{
    static const image_format *const formats[] = {&image_png, &image_jpeg, &image_pnm, NULL};
    const image_format *const *format = formats;
    while (*format && !(*format)->recognises(data, size))
        format++;
    return *format;
}

bool image_recognised(const void *data, size_t size)
{
    return find_format(data, size) != NULL;
}

bool image_refuse(image_reader *image, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(image->problem, sizeof image->problem, format, arguments);
    va_end(arguments);
    return false;
}

bool image_accept_size(image_reader *image, int64_t width, int64_t height)
{
    if (width < 1 || height < 1)
        return image_refuse(image, "the image has no pixels");
    if (width > IMAGE_SIDE_LIMIT || height > IMAGE_SIDE_LIMIT)
        return image_refuse(image,
                            "%" PRId64 " x %" PRId64 " pixels is over the limit of %d a side",
                            width, height, IMAGE_SIDE_LIMIT);
    if (width * height > image->pixel_limit)
        return image_refuse(image,
                            "%" PRId64 " x %" PRId64 " pixels is over the limit of %" PRId64
                            "; --max-pixels raises it",
                            width, height, image->pixel_limit);
    image->width = (int)width;
    image->height = (int)height;
    return true;
}

bool image_open(image_reader *image, const void *data, size_t size, int64_t pixel_limit)
{
    *image = (image_reader){
        .format = find_format(data, size), .data = data, .size = size, .pixel_limit = pixel_limit};
    if (!image->format)
        return image_refuse(image, size ? "not a PNG, JPEG or PNM image" : "the file is empty");
    image->decoder = calloc(1, image->format->decoder_size);
    if (!image->decoder)
        return image_refuse(image, "out of memory");
    return image->format->open(image);
}

bool image_read(image_reader *image, uint8_t *rows, int count)
{
    if (!image->format->read(image, rows, count))
        return false;
    image->rows_read += count;
    return true;
}

void image_close(image_reader *image)
{
    if (image->decoder && image->format->close)
        image->format->close(image);
    free(image->decoder);
    image->decoder = NULL;
}

int image_strip_rows(const image_reader *image, size_t bytes)
{
    size_t rows = bytes / image_row_size(image) + 1;
    int left = image->height - image->rows_read;
    return rows < (size_t)left ? (int)rows : left;
}
