/* JPEG through libjpeg-turbo, whose error handler must not return. */
#include "format.h"

#include <setjmp.h>
#include <stdio.h>

#include <jerror.h>
#include <jpeglib.h>

/* Encoders write about ten. Each costs a pass over the image, however few bytes it has. */
enum { SCAN_LIMIT = 500 };

typedef struct jpeg_decoder {
    struct jpeg_decompress_struct jpeg;
    struct jpeg_error_mgr errors;
    struct jpeg_progress_mgr progress;
    jmp_buf escape;
    JSAMPARRAY inks; /* one row of a CMYK image */
    bool end_marker_optional;
} jpeg_decoder;

static bool recognises(const uint8_t *data, size_t size)
{
    return size >= 3 && data[0] == 0xFF && data[1] == 0xD8 && data[2] == 0xFF;
}

_Noreturn static void give_up(j_common_ptr jpeg, const char *cause)
{
    image_reader *image = jpeg->client_data;
    jpeg_decoder *decoder = image->decoder;
    size_t unread = decoder->jpeg.src ? decoder->jpeg.src->bytes_in_buffer : image->size;
    image_refuse(image, "bad JPEG near byte %zu: %s", image->size - unread, cause);
    longjmp(decoder->escape, 1);
}

static void on_error(j_common_ptr jpeg)
{
    char message[JMSG_LENGTH_MAX];
    jpeg->err->format_message(jpeg, message);
    give_up(jpeg, message);
}

/* libjpeg only warns when it makes up pixels for missing or damaged data. */
static void on_message(j_common_ptr jpeg, int level)
{
    const image_reader *image = jpeg->client_data;
    const jpeg_decoder *decoder = image->decoder;
    if (level >= 0)
        return;
    switch (jpeg->err->msg_code) {
    case JWRN_ADOBE_XFORM:
    case JWRN_EXTRANEOUS_DATA:
    case JWRN_JFIF_MAJOR:
    case JWRN_NOT_SEQUENTIAL:
        return;
    case JWRN_JPEG_EOF:
        if (decoder->end_marker_optional)
            return;
        give_up(jpeg, "the file is truncated");
    case JWRN_HIT_MARKER:
        give_up(jpeg, "the image data is truncated");
    default:
        on_error(jpeg);
    }
}

static void on_progress(j_common_ptr jpeg)
{
    if (((j_decompress_ptr)jpeg)->input_scan_number > SCAN_LIMIT)
        give_up(jpeg, "more than 500 scans");
}

static bool read_header(image_reader *image, jpeg_decoder *decoder)
{
    j_decompress_ptr jpeg = &decoder->jpeg;
    jpeg_create_decompress(jpeg);
    decoder->progress.progress_monitor = on_progress;
    jpeg->progress = &decoder->progress;
    jpeg_mem_src(jpeg, image->data, image->size);
    jpeg_read_header(jpeg, TRUE);
    if (!image_accept_size(image, jpeg->image_width, jpeg->image_height))
        return false;
    if (jpeg->out_color_space == JCS_UNKNOWN)
        return image_refuse(image, "a JPEG of %d components is not grey, colour or CMYK",
                            jpeg->num_components);

    /* A single Huffman scan shows by itself whether it is complete. */
    decoder->end_marker_optional = !jpeg_has_multiple_scans(jpeg) && !jpeg->arith_code;
    image->channels = jpeg->out_color_space == JCS_GRAYSCALE ? 1 : 3;
    if (jpeg->out_color_space == JCS_CMYK)
        decoder->inks =
            jpeg->mem->alloc_sarray((j_common_ptr)jpeg, JPOOL_IMAGE, 4 * jpeg->image_width, 1);
    jpeg_start_decompress(jpeg);
    return true;
}

static bool open_jpeg(image_reader *image)
{
    jpeg_decoder *decoder = image->decoder;
    decoder->jpeg.err = jpeg_std_error(&decoder->errors);
    decoder->jpeg.client_data = image;
    decoder->errors.error_exit = on_error;
    decoder->errors.emit_message = on_message;
    if (setjmp(decoder->escape))
        return false;
    return read_header(image, decoder);
}

/* Files follow Adobe in storing 255 for no ink. */
static void inks_to_rgb(const uint8_t *inks, uint8_t *rgb, int width)
{
    for (int x = 0; x < width; x++, inks += 4) {
        for (int channel = 0; channel < 3; channel++)
            *rgb++ = (uint8_t)((inks[channel] * inks[3] + 127) / 255);
    }
}

static bool read_jpeg(image_reader *image, uint8_t *rows, int count)
{
    jpeg_decoder *decoder = image->decoder;
    if (setjmp(decoder->escape))
        return false;
    for (int y = 0; y < count; y++) {
        JSAMPROW row = rows + y * image_row_size(image);
        jpeg_read_scanlines(&decoder->jpeg, decoder->inks ? decoder->inks : &row, 1);
        if (decoder->inks)
            inks_to_rgb(decoder->inks[0], row, image->width);
    }
    return true;
}

static void close_jpeg(image_reader *image)
{
    jpeg_decoder *decoder = image->decoder;
    jpeg_destroy_decompress(&decoder->jpeg);
}

const image_format image_jpeg = {recognises, sizeof(jpeg_decoder), open_jpeg, read_jpeg,
                                 close_jpeg};
