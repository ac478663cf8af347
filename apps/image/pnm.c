/* PBM, PGM and PPM: P1 to P3 are text, and P4 to P6 the same in binary. Of a file with several
 * images, the first is read. */
#include "format.h"

#include <string.h>

typedef struct pnm_decoder {
    size_t position;
    bool is_text, is_bitmap;
    int64_t maximum; /* the value of white */
} pnm_decoder;

static bool is_blank(int byte)
{
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

static bool is_digit(int byte)
{
    return byte >= '0' && byte <= '9';
}

static bool recognises(const uint8_t *data, size_t size)
{
    return size >= 3 && data[0] == 'P' && data[1] >= '1' && data[1] <= '6' &&
           (is_blank(data[2]) || data[2] == '#');
}

static bool refuse(image_reader *image, const char *cause)
{
    const pnm_decoder *pnm = image->decoder;
    return image_refuse(image, "bad PNM at byte %zu: %s", pnm->position, cause);
}

static bool truncated(image_reader *image)
{
    return image_refuse(image, "bad PNM at byte %zu: the file is truncated", image->size);
}

/* The next byte, or -1 at the end. A comment reads as the line end that closes it. */
static int peek(image_reader *image)
{
    pnm_decoder *pnm = image->decoder;
    for (bool in_comment = false; pnm->position < image->size; pnm->position++) {
        int byte = image->data[pnm->position];
        in_comment = byte == '#' || (in_comment && byte != '\n' && byte != '\r');
        if (!in_comment)
            return byte;
    }
    return -1;
}

static bool read_number(image_reader *image, bool one_digit, int64_t *number)
{
    pnm_decoder *pnm = image->decoder;
    while (is_blank(peek(image)))
        pnm->position++;
    if (!is_digit(peek(image)))
        return peek(image) < 0 ? truncated(image) : refuse(image, "expected a number");
    *number = 0;
    do {
        *number = *number * 10 + (image->data[pnm->position++] - '0');
        if (*number > UINT32_MAX)
            return refuse(image, "the number is too large");
    } while (!one_digit && is_digit(peek(image)));
    return true;
}

static size_t binary_row_size(const image_reader *image)
{
    const pnm_decoder *pnm = image->decoder;
    if (pnm->is_bitmap)
        return ((size_t)image->width + 7) / 8;
    return image_row_size(image) * (pnm->maximum > 255 ? 2 : 1);
}

/* One blank parts the header from binary samples. Some programs on Windows write CRLF, which only
 * the file's size can tell from a CR before a sample of 10. */
static bool find_binary_samples(image_reader *image)
{
    pnm_decoder *pnm = image->decoder;
    size_t needed = binary_row_size(image) * (size_t)image->height;
    if (image->size - pnm->position <= needed)
        return truncated(image);
    if (!is_blank(peek(image)))
        return refuse(image, "expected a blank after the header");
    bool crlf = memcmp(image->data + pnm->position, "\r\n", 2) == 0;
    pnm->position += crlf && image->size - pnm->position >= needed + 2 ? 2 : 1;
    return true;
}

static bool open_pnm(image_reader *image)
{
    pnm_decoder *pnm = image->decoder;
    int kind = image->data[1] - '1';
    *pnm =
        (pnm_decoder){.position = 2, .is_text = kind < 3, .is_bitmap = kind % 3 == 0, .maximum = 1};
    image->channels = kind % 3 == 2 ? 3 : 1;

    int64_t width = 0, height = 0;
    if (!read_number(image, false, &width) || !read_number(image, false, &height) ||
        !image_accept_size(image, width, height))
        return false;
    if (!pnm->is_bitmap && !read_number(image, false, &pnm->maximum))
        return false;
    if (pnm->maximum < 1 || pnm->maximum > 65535)
        return refuse(image, "the maximum value must be from 1 to 65535");
    return pnm->is_text || find_binary_samples(image);
}

static bool store_sample(image_reader *image, int64_t value, uint8_t *sample)
{
    const pnm_decoder *pnm = image->decoder;
    if (value > pnm->maximum)
        return refuse(image, "a sample is above the maximum value");
    uint32_t stored = (uint32_t)value, white = (uint32_t)pnm->maximum;
    if (pnm->is_bitmap)
        *sample = stored ? 0 : 255;
    else if (white <= 255)
        *sample = (uint8_t)((stored * 255 + white / 2) / white);
    else
        *sample = (uint8_t)((stored * 65535 + white / 2) / white >> 8);
    return true;
}

static bool read_text_row(image_reader *image, uint8_t *row)
{
    const pnm_decoder *pnm = image->decoder;
    for (size_t i = 0; i < image_row_size(image); i++) {
        int64_t value = 0;
        if (!read_number(image, pnm->is_bitmap, &value) || !store_sample(image, value, &row[i]))
            return false;
    }
    return true;
}

static bool read_binary_row(image_reader *image, uint8_t *row)
{
    pnm_decoder *pnm = image->decoder;
    const uint8_t *bytes = image->data + pnm->position;
    size_t samples = image_row_size(image);
    if (pnm->maximum == 255) {
        memcpy(row, bytes, samples);
    } else {
        for (size_t i = 0; i < samples; i++) {
            int value = pnm->is_bitmap       ? bytes[i / 8] >> (7 - i % 8) & 1
                        : pnm->maximum > 255 ? bytes[2 * i] << 8 | bytes[2 * i + 1]
                                             : bytes[i];
            if (!store_sample(image, value, &row[i]))
                return false;
        }
    }
    pnm->position += binary_row_size(image);
    return true;
}

static bool read_pnm(image_reader *image, uint8_t *rows, int count)
{
    const pnm_decoder *pnm = image->decoder;
    for (int y = 0; y < count; y++, rows += image_row_size(image)) {
        if (!(pnm->is_text ? read_text_row(image, rows) : read_binary_row(image, rows)))
            return false;
    }
    return true;
}

const image_format image_pnm = {recognises, sizeof(pnm_decoder), open_pnm, read_pnm, NULL};
