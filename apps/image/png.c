/* PNG through libpng, which reports errors by a long jump. */
#include "format.h"

#include <png.h>
#include <stdlib.h>
#include <string.h>

typedef struct png_decoder {
    png_structp png;
    png_infop info;
    size_t position;
    uint8_t *whole; /* an interlaced image, which has no complete row before its last pass */
} png_decoder;

static bool recognises(const uint8_t *data, size_t size)
{
    return size >= 4 && png_sig_cmp(data, 0, 4) == 0;
}

static void on_error(png_structp png, png_const_charp message)
{
    image_reader *image = png_get_error_ptr(png);
    const png_decoder *decoder = image->decoder;
    image_refuse(image, "bad PNG near byte %zu: %s", decoder->position, message);
    png_longjmp(png, 1);
}

static void on_warning(png_structp png, png_const_charp message)
{
    (void)png, (void)message;
}

static void supply(png_structp png, png_bytep bytes, size_t count)
{
    image_reader *image = png_get_io_ptr(png);
    png_decoder *decoder = image->decoder;
    if (count > image->size - decoder->position) {
        decoder->position = image->size;
        png_error(png, "the file is truncated");
    }
    memcpy(bytes, image->data + decoder->position, count);
    decoder->position += count;
}

static bool read_interlaced(image_reader *image, int passes)
{
    png_decoder *decoder = image->decoder;
    decoder->whole = calloc((size_t)image->height, image_row_size(image));
    if (!decoder->whole)
        return image_refuse(image, "out of memory");
    for (int pass = 0; pass < passes; pass++) {
        for (int y = 0; y < image->height; y++)
            png_read_row(decoder->png, decoder->whole + y * image_row_size(image), NULL);
    }
    return true;
}

static bool read_header(image_reader *image, png_structp png, png_infop info)
{
    png_set_read_fn(png, image, supply);
    png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    /* Text and profiles are of no use here, and may inflate to any size. */
    png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, NULL, -1);
#ifdef PNG_IGNORE_ADLER32 /* newer builds of libpng leave this option out */
    /* The chunks' CRCs are checked, and cover the same data. */
    png_set_option(png, PNG_IGNORE_ADLER32, PNG_OPTION_ON);
#endif
    png_read_info(png, info);
    if (!image_accept_size(image, png_get_image_width(png, info), png_get_image_height(png, info)))
        return false;

    png_set_expand(png);
    png_set_strip_16(png);
    int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);
    image->channels = png_get_channels(png, info);
    return passes == 1 || read_interlaced(image, passes);
}

static bool open_png(image_reader *image)
{
    png_decoder *decoder = image->decoder;
    decoder->png = png_create_read_struct(PNG_LIBPNG_VER_STRING, image, on_error, on_warning);
    decoder->info = png_create_info_struct(decoder->png);
    if (!decoder->info)
        return image_refuse(image, "out of memory");
    if (setjmp(png_jmpbuf(decoder->png)))
        return false;
    return read_header(image, decoder->png, decoder->info);
}

static bool read_png(image_reader *image, uint8_t *rows, int count)
{
    png_decoder *decoder = image->decoder;
    size_t row_size = image_row_size(image);
    if (decoder->whole) {
        memcpy(rows, decoder->whole + image->rows_read * row_size, count * row_size);
        return true;
    }
    if (setjmp(png_jmpbuf(decoder->png)))
        return false;
    for (int y = 0; y < count; y++)
        png_read_row(decoder->png, rows + y * row_size, NULL);
    return true;
}

static void close_png(image_reader *image)
{
    png_decoder *decoder = image->decoder;
    png_destroy_read_struct(&decoder->png, &decoder->info, NULL);
    free(decoder->whole);
}

const image_format image_png = {recognises, sizeof(png_decoder), open_png, read_png, close_png};

void *image_encode_png(const uint8_t *pixels, int width, int height, size_t *size)
{
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)width,
                       .height = (png_uint_32)height,
                       .format = PNG_FORMAT_RGB,
                       .flags = PNG_IMAGE_FLAG_FAST};
    *size = PNG_IMAGE_PNG_SIZE_MAX(image);
    void *file = malloc(*size);
    if (file && png_image_write_to_memory(&image, file, size, 0, pixels, 0, NULL))
        return file;
    free(file);
    return NULL;
}
