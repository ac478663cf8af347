/* Each colour is a bar chart, and the three add up like light, so grey shows where all agree. */
#include "plot.h"

#include "apps/common/file.h"
#include "apps/image/image.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    BAR_WIDTH = 3,
    MARGIN = 24,
    CHART_WIDTH = LEVELS * BAR_WIDTH,
    CHART_HEIGHT = 320,
    BASELINE = MARGIN + CHART_HEIGHT,
    WIDTH = CHART_WIDTH + 2 * MARGIN,
    HEIGHT = BASELINE + 40,
    TICK_LENGTH = 6,
    DARK = 0x18,
    LIGHT = 0xD0
};

static const int ticks[] = {0, 32, 64, 96, 128, 160, 192, 224, 255};
enum { TICKS = sizeof ticks / sizeof *ticks };

typedef struct bars {
    int heights[COLOURS][LEVELS];
} bars;

/* Clipped shadows and highlights pile up in the two end levels and would flatten all the others,
 * so those two are cut off at the top of the chart. */
static bars measure_bars(const histogram *histogram)
{
    uint64_t tallest = 1;
    for (int colour = 0; colour < COLOURS; colour++) {
        for (int level = 1; level < LEVELS - 1; level++) {
            if (histogram->counts[colour][level] > tallest)
                tallest = histogram->counts[colour][level];
        }
    }
    bars bars;
    for (int colour = 0; colour < COLOURS; colour++) {
        for (int level = 0; level < LEVELS; level++) {
            uint64_t count = histogram->counts[colour][level];
            uint64_t height = (count * CHART_HEIGHT + tallest - 1) / tallest;
            bars.heights[colour][level] = height < CHART_HEIGHT ? (int)height : CHART_HEIGHT;
        }
    }
    return bars;
}

static int middle_of(int level)
{
    return MARGIN + level * BAR_WIDTH + BAR_WIDTH / 2;
}

static void *make_svg(const bars *bars, size_t *size)
{
    char *text = NULL;
    FILE *svg = open_memstream(&text, size);
    if (!svg)
        return NULL;
    fprintf(svg,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' font-size='13' "
            "font-family='sans-serif' text-anchor='middle'>\n"
            "<rect width='100%%' height='100%%' fill='#%06x'/>\n",
            WIDTH, HEIGHT, DARK * 0x010101);
    for (int colour = 0; colour < COLOURS; colour++) {
        fprintf(svg, "<path fill='#%06x' style='mix-blend-mode:screen' d='M%d %d",
                LIGHT << (16 - 8 * colour), MARGIN, BASELINE);
        for (int level = 0; level < LEVELS; level++)
            fprintf(svg, "V%dh%d", BASELINE - bars->heights[colour][level], BAR_WIDTH);
        fprintf(svg, "V%dz'/>\n", BASELINE);
    }
    fprintf(svg, "<g fill='#%06x'>\n<rect x='%d' y='%d' width='%d' height='1'/>\n",
            LIGHT * 0x010101, MARGIN, BASELINE, CHART_WIDTH);
    for (int i = 0; i < TICKS; i++) {
        int x = middle_of(ticks[i]);
        fprintf(svg, "<rect x='%d' y='%d' width='1' height='%d'/><text x='%d' y='%d'>%d</text>\n",
                x, BASELINE, TICK_LENGTH, x, BASELINE + 22, ticks[i]);
    }
    fputs("</g>\n</svg>\n", svg);
    int failed = ferror(svg);
    if (fclose(svg) == 0 && !failed)
        return text;
    free(text);
    return NULL;
}

typedef uint8_t canvas_row[WIDTH][COLOURS];

static void light_up(canvas_row *canvas, int colour, int left, int top, int width, int height)
{
    for (int y = top; y < top + height; y++) {
        for (int x = left; x < left + width; x++)
            canvas[y][x][colour] = LIGHT;
    }
}

static void draw_number(canvas_row *canvas, int colour, int middle, int top, int number)
{
    /* Five rows of three dots, one octal digit for each row. */
    static const int shapes[10] = {075557, 026227, 071747, 071717, 055711,
                                   074717, 074757, 071111, 075757, 075717};
    enum { DOT = 2, PITCH = 4 * DOT };
    char digits[16];
    int count = snprintf(digits, sizeof digits, "%d", number);
    int left = middle - (count * PITCH - DOT) / 2;
    for (int i = 0; i < count; i++, left += PITCH) {
        for (int dot = 0; dot < 15; dot++) {
            if (shapes[digits[i] - '0'] >> (14 - dot) & 1)
                light_up(canvas, colour, left + dot % 3 * DOT, top + dot / 3 * DOT, DOT, DOT);
        }
    }
}

static void *make_png(const bars *bars, size_t *size)
{
    canvas_row *canvas = malloc(HEIGHT * sizeof *canvas);
    if (!canvas)
        return NULL;
    memset(canvas, DARK, HEIGHT * sizeof *canvas);
    for (int colour = 0; colour < COLOURS; colour++) {
        for (int level = 0; level < LEVELS; level++) {
            int height = bars->heights[colour][level];
            light_up(canvas, colour, MARGIN + level * BAR_WIDTH, BASELINE - height, BAR_WIDTH,
                     height);
        }
        light_up(canvas, colour, MARGIN, BASELINE, CHART_WIDTH, 1);
        for (int i = 0; i < TICKS; i++) {
            light_up(canvas, colour, middle_of(ticks[i]), BASELINE, 1, TICK_LENGTH);
            draw_number(canvas, colour, middle_of(ticks[i]), BASELINE + 12, ticks[i]);
        }
    }
    void *file = image_encode_png((const uint8_t *)canvas, WIDTH, HEIGHT, size);
    free(canvas);
    return file;
}

int plot_write(const histogram *histogram, const char *path, uint64_t job)
{
    bars bars = measure_bars(histogram);
    const char *ending = strrchr(path, '.');
    size_t size;
    void *file =
        ending && strcasecmp(ending, ".svg") == 0 ? make_svg(&bars, &size) : make_png(&bars, &size);
    int cause = file ? file_write(path, file, size, job) : ENOMEM;
    free(file);
    return cause;
}
