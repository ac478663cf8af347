#include "picture.h"

#include <libexif/exif-data.h>
#include <stdlib.h>
#include <string.h>

enum { STRIP_BYTES = 64 * 1024, UPRIGHT = 1 };

/* From 1 to 8, as Exif numbers them. */
static int orientation_of(const image_reader *image)
{
    bool is_jpeg = image->data[0] == 0xFF;
    ExifData *exif = is_jpeg ? exif_data_new_from_data(image->data, (unsigned)image->size) : NULL;
    if (!exif)
        return UPRIGHT;
    const ExifEntry *entry = exif_content_get_entry(exif->ifd[EXIF_IFD_0], EXIF_TAG_ORIENTATION);
    int orientation = entry && entry->format == EXIF_FORMAT_SHORT && entry->size >= 2
                          ? exif_get_short(entry->data, exif_data_get_byte_order(exif))
                          : UPRIGHT;
    exif_data_unref(exif);
    return orientation >= 1 && orientation <= 8 ? orientation : UPRIGHT;
}

/* Where the stored pixel (x, y) belongs in the picture: first + x * across + y * down. */
typedef struct layout {
    ptrdiff_t first, across, down;
} layout;

static layout lay_out(const picture *picture, int orientation)
{
    bool mirror_x = orientation == 2 || orientation == 3 || orientation == 6 || orientation == 7;
    bool mirror_y = orientation == 3 || orientation == 4 || orientation == 7 || orientation == 8;
    ptrdiff_t pixel = picture->channels, row = picture->width * pixel;
    ptrdiff_t first = (mirror_x ? row - pixel : 0) + (mirror_y ? (picture->height - 1) * row : 0);
    ptrdiff_t right = mirror_x ? -pixel : pixel, below = mirror_y ? -row : row;
    return orientation >= 5 ? (layout){first, below, right} : (layout){first, right, below};
}

static void convert_row(const image_reader *image, const uint8_t *from, int channels, uint8_t *to,
                        ptrdiff_t across)
{
    int step = image->channels, width = image->width;
    int green = step < 3 ? 0 : 1, blue = 2 * green;
    for (int x = 0; x < width; x++, from += step) {
        uint8_t *pixel = to + x * across;
        if (channels == 1) {
            /* The luma of BT.601 in 15 bits, as OpenCV has it. */
            *pixel =
                (uint8_t)((from[0] * 9798 + from[green] * 19235 + from[blue] * 3735 + 16384) >> 15);
        } else {
            pixel[0] = from[0];
            pixel[1] = from[green];
            pixel[2] = from[blue];
        }
    }
}

static bool fill(picture *picture, image_reader *image, int orientation)
{
    layout layout = lay_out(picture, orientation);
    uint8_t *strip = malloc(image_strip_rows(image, STRIP_BYTES) * image_row_size(image));
    bool good = strip != NULL;
    while (good && image->rows_read < image->height) {
        int top = image->rows_read, rows = image_strip_rows(image, STRIP_BYTES);
        good = image_read(image, strip, rows);
        for (int y = 0; good && y < rows; y++)
            convert_row(image, strip + y * image_row_size(image), picture->channels,
                        picture->pixels + layout.first + (top + y) * layout.down, layout.across);
    }
    free(strip);
    return good;
}

picture picture_read(image_reader *image, int channels)
{
    int orientation = orientation_of(image);
    bool on_its_side = orientation >= 5;
    picture result = {.width = on_its_side ? image->height : image->width,
                      .height = on_its_side ? image->width : image->height,
                      .channels = channels,
                      .pixels = malloc((size_t)image->width * image->height * channels)};
    if (result.pixels && fill(&result, image, orientation))
        return result;
    free(result.pixels);
    return (picture){0};
}

void picture_outline(picture *picture, const object *object)
{
    static const uint8_t colours[][3] = {{0, 255, 0},   {255, 0, 255},  {0, 255, 255},
                                         {255, 255, 0}, {255, 48, 48},  {64, 96, 255},
                                         {255, 160, 0}, {255, 255, 255}};
    const uint8_t *colour = colours[object->kind % (int)(sizeof colours / sizeof *colours)];
    int thickness = 2 + (picture->width + picture->height) / 2000;
    for (int y = 0; y < object->height; y++) {
        uint8_t *row = picture->pixels + ((size_t)(object->y + y) * picture->width + object->x) * 3;
        bool whole_row = y < thickness || y >= object->height - thickness;
        for (int x = 0; x < object->width; x++) {
            if (whole_row || x < thickness || x >= object->width - thickness)
                memcpy(row + x * 3, colour, 3);
        }
    }
}
