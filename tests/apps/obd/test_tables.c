#include "apps/obd/integral.h"
#include "apps/obd/search.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

static band *random_band(int width, int rows, unsigned *seed)
{
    band shape = {.width = width, .rows = rows};
    band *result = malloc(band_size(&shape));
    *result = shape;
    for (int i = 0; i < width * rows; i++)
        ((uint8_t *)(result + 1))[i] = (uint8_t)rand_r(seed);
    return result;
}

static void check_point(const integral *tables, const band *band, int x, int y)
{
    uint32_t sum = 0, squares = 0, triangle = 0;
    for (int row = 0; row < y; row++) {
        for (int column = 0; column < band->width; column++) {
            uint32_t pixel = band_pixels(band)[row * band->width + column];
            sum += column < x ? pixel : 0;
            squares += column < x ? pixel * pixel : 0;
            triangle += abs(column - x + 1) <= y - row - 1 ? pixel : 0;
        }
    }
    int32_t at = integral_offset(tables, x, y);
    assert_int_equal(tables->sums[at], sum);
    assert_int_equal(tables->squares[at], squares);
    assert_int_equal(tables->tilted[at], triangle);
}

static void tables_equal_their_definitions(void **state)
{
    (void)state;
    unsigned seed = 1;
    for (int round = 0; round < 24; round++) {
        integral tables;
        band *band = random_band(1 + rand_r(&seed) % 36, 1 + rand_r(&seed) % 36, &seed);
        assert_true(integral_build(&tables, band, 1 + round % 2, true));
        for (int y = 0; y <= band->rows; y++) {
            for (int x = 0; x <= band->width; x++)
                check_point(&tables, band, x, y);
        }
        free(band);
        integral_free(&tables);
    }
}

/* One stump that touches the window's far corner, and lets every window pass. */
static cascade *accept_all(int side)
{
    cascade *result = calloc(1, sizeof(cascade) + sizeof(cascade_stage) + sizeof(cascade_node));
    result->width = result->height = side;
    result->stage_count = result->node_count = result->stages[0].node_count = 1;
    cascade_node *node = (cascade_node *)cascade_nodes(result);
    node->feature.rectangles[0] = (cascade_rectangle){0, 0, (uint8_t)side, (uint8_t)side};
    return result;
}

static size_t count_hits(const cascade *cascade, int width, int height, bool portable)
{
    uint8_t *grey = malloc((size_t)width * height);
    for (int i = 0; i < width * height; i++)
        grey[i] = (i % width + i / width) % 2 * 255;
    pyramid_options options = {.scale_step = 1.1, .most_size = cascade->width};
    pyramid pyramid = {.options = &options, .cascades = cascade, .cascade_count = 1, .grey = grey};
    pyramid_start(&pyramid, width, height);
    size_t hits = 0;
    for (size_t size; (size = pyramid_piece_size(&pyramid));) {
        void *piece = malloc(size);
        object_list list = {0};
        assert_true(pyramid_make_piece(&pyramid, piece));
        assert_true(
            search_piece(&(search_task){&options, cascade, 0, portable}, piece, size, &list));
        hits += list.count;
        objects_free(&list);
        free(piece);
    }
    free(grey);
    return hits;
}

static void pieces_try_each_window_once(void **state)
{
    (void)state;
    enum { SIDE = 10 };
    const int sizes[][2] = {{10, 10}, {11, 11}, {31, 13}, {25, 41}, {1001, 701}, {9001, 151}};
    cascade *cascade = accept_all(SIDE);
    for (size_t i = 0; i < 2 * COUNT(sizes); i++) {
        int width = sizes[i / 2][0], height = sizes[i / 2][1];
        assert_int_equal(count_hits(cascade, width, height, i % 2),
                         ((width - SIDE) / 2 + 1) * ((height - SIDE) / 2 + 1));
    }
    assert_int_equal(count_hits(cascade, SIDE - 1, 100, false), 0);
    free(cascade);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(tables_equal_their_definitions),
                                       cmocka_unit_test(pieces_try_each_window_once)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
