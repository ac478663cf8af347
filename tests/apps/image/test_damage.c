/* A damaged file gives a problem or an image, and the sanitizers watch which memory that touches.
 */
#include "apps/image/image.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <jpeglib.h>

enum { WIDTH = 19, HEIGHT = 13, SAMPLES = WIDTH * HEIGHT * 3, PIXEL_LIMIT = 4096 };

typedef struct file {
    void *bytes;
    size_t size;
} file;

static uint8_t sample(int index)
{
    return (uint8_t)(index * 37 + index / 7);
}

static file make_jpeg(uint8_t *pixels, bool progressive)
{
    struct jpeg_error_mgr errors;
    struct jpeg_compress_struct jpeg = {.err = jpeg_std_error(&errors)};
    unsigned char *bytes = NULL;
    unsigned long size = 0;
    jpeg_create_compress(&jpeg);
    jpeg_mem_dest(&jpeg, &bytes, &size);
    jpeg.image_width = WIDTH;
    jpeg.image_height = HEIGHT;
    jpeg.input_components = 3;
    jpeg.in_color_space = JCS_RGB;
    jpeg_set_defaults(&jpeg);
    if (progressive)
        jpeg_simple_progression(&jpeg);
    jpeg_start_compress(&jpeg, TRUE);
    for (int y = 0; y < HEIGHT; y++)
        jpeg_write_scanlines(&jpeg, &(JSAMPROW){pixels + y * WIDTH * 3}, 1);
    jpeg_finish_compress(&jpeg);
    jpeg_destroy_compress(&jpeg);
    return (file){bytes, size};
}

static file make_ppm(const uint8_t *pixels, bool text)
{
    char *bytes = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&bytes, &size);
    fprintf(stream, "P%d\n# remark\n%d %d\n255\n", text ? 3 : 6, WIDTH, HEIGHT);
    for (int i = 0; i < SAMPLES; i++)
        fprintf(stream, text ? " %d" : "%c", pixels[i]);
    fclose(stream);
    return (file){bytes, size};
}

enum { PNG, BINARY_PPM, TEXT_PPM, BASELINE_JPEG, PROGRESSIVE_JPEG, KINDS };

static file make_file(int kind)
{
    uint8_t pixels[SAMPLES];
    for (int i = 0; i < SAMPLES; i++)
        pixels[i] = sample(i);
    if (kind >= BASELINE_JPEG)
        return make_jpeg(pixels, kind == PROGRESSIVE_JPEG);
    if (kind != PNG)
        return make_ppm(pixels, kind == TEXT_PPM);
    file png;
    png.bytes = image_encode_png(pixels, WIDTH, HEIGHT, &png.size);
    return png;
}

/* Works on a copy of the exact size, so that reading past its end is noticed. */
static bool decode(const void *bytes, size_t size, uint8_t pixels[4 * PIXEL_LIMIT])
{
    void *copy = malloc(size ? size : 1);
    memcpy(copy, bytes, size);
    image_reader image;
    bool good = image_open(&image, copy, size, PIXEL_LIMIT);
    while (good && image.rows_read < image.height)
        good = image_read(&image, pixels + image.rows_read * image_row_size(&image),
                          image_strip_rows(&image, 100));
    image_close(&image);
    free(copy);
    assert_int_equal(good, image.problem[0] == '\0');
    return good;
}

static void a_cut_file_is_refused_unless_every_pixel_is_there(void **state)
{
    (void)state;
    for (int kind = 0; kind < KINDS; kind++) {
        uint8_t whole[4 * PIXEL_LIMIT] = {0}, cut[4 * PIXEL_LIMIT];
        file file = make_file(kind);
        assert_true(decode(file.bytes, file.size, whole));
        for (int i = 0; kind < BASELINE_JPEG && i < SAMPLES; i++)
            assert_int_equal(whole[i], sample(i));
        /* Nothing can show that the last number of a text has lost digits. */
        for (size_t size = 0; size < file.size - (kind == TEXT_PPM ? 2 : 0); size++) {
            if (decode(file.bytes, size, cut))
                assert_memory_equal(cut, whole, SAMPLES);
        }
        free(file.bytes);
    }
}

static void changed_bytes_do_no_harm(void **state)
{
    (void)state;
    unsigned seed = 1;
    for (int kind = 0; kind < KINDS; kind++) {
        int refused = 0;
        for (int round = 0; round < 400; round++) {
            uint8_t pixels[4 * PIXEL_LIMIT];
            file file = make_file(kind);
            size_t span = round % 2 ? file.size : 32;
            for (int i = 0; i <= round % 3; i++)
                ((uint8_t *)file.bytes)[(size_t)rand_r(&seed) % span] = (uint8_t)rand_r(&seed);
            refused += !decode(file.bytes, file.size, pixels);
            free(file.bytes);
        }
        assert_true(refused > 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cut_file_is_refused_unless_every_pixel_is_there),
        cmocka_unit_test(changed_bytes_do_no_harm)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
