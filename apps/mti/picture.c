#include "picture.h"

#include "map.h"

#include <math.h>
#include <png.h>
#include <stdlib.h>
#include <string.h>

/* In pixels. The plot lies at (LEFT, TOP), with a scale of colours to its right. */
enum { PLOT_WIDTH = 1024, PLOT_HEIGHT = 512, LEFT = 64, TOP = 16, RING = 10, DOT = 2 };
enum { WIDTH = LEFT + PLOT_WIDTH + 88, HEIGHT = TOP + PLOT_HEIGHT + 32, BRIGHTEST_DB = 30 };

typedef struct {
    uint8_t red, green, blue;
} colour;

static const colour ink = {40, 40, 40}, mark = {255, 48, 48};

struct mti_picture {
    mti_radar radar;
    int columns, rows; /* one for each cell, or for each pixel if cells are smaller */
    float power[PLOT_HEIGHT][PLOT_WIDTH];
    bool detected[PLOT_HEIGHT][PLOT_WIDTH];
    colour pixels[HEIGHT][WIDTH];
};

mti_picture *mti_picture_new(const mti_radar *radar)
{
    mti_picture *self = calloc(1, sizeof *self);
    if (self) {
        self->radar = *radar;
        self->columns = radar->ranges < PLOT_WIDTH ? radar->ranges : PLOT_WIDTH;
        self->rows = radar->pulses < PLOT_HEIGHT ? radar->pulses : PLOT_HEIGHT;
    }
    return self;
}

void mti_picture_free(mti_picture *self)
{
    free(self);
}

static int top_bin(const mti_radar *radar)
{
    return (radar->pulses - 1) / 2;
}

/* The middle of a cell, within the plot. */
static int x_of(const mti_radar *radar, double range)
{
    return (int)((range + 0.5) * PLOT_WIDTH / radar->ranges);
}

static int y_of(const mti_radar *radar, double doppler)
{
    return (int)((top_bin(radar) - doppler + 0.5) * PLOT_HEIGHT / radar->pulses);
}

void mti_picture_add(mti_picture *self, const float *map, const mti_target *targets, size_t count)
{
    const mti_radar *radar = &self->radar;
    for (int64_t down = 0; down < radar->pulses; down++) {
        const float *from = mti_map_row(radar, map, top_bin(radar) - down).power;
        float *row = self->power[down * self->rows / radar->pulses];
        for (int64_t range = 0; range < radar->ranges; range++) {
            float *held = &row[range * self->columns / radar->ranges];
            *held = from[range] > *held ? from[range] : *held;
        }
    }
    for (size_t i = 0; i < count; i++)
        self->detected[y_of(radar, targets[i].doppler)][x_of(radar, targets[i].range)] = true;
}

void *mti_picture_part(mti_picture *self, int index, size_t *size)
{
    *size = index < self->rows ? self->columns * sizeof(float) : sizeof self->detected;
    return index < self->rows    ? (void *)self->power[index]
           : index == self->rows ? self->detected
                                 : NULL;
}

static colour shade(double decibels)
{
    static const colour stops[] = {{8, 12, 36}, {24, 72, 140}, {40, 180, 160}, {255, 250, 170}};
    double place = 2.999 * fmin(1, fmax(0, decibels / BRIGHTEST_DB)), part = place - floor(place);
    colour from = stops[(int)place], to = stops[(int)place + 1];
    return (colour){from.red + part * (to.red - from.red),
                    from.green + part * (to.green - from.green),
                    from.blue + part * (to.blue - from.blue)};
}

static void fill(mti_picture *self, int left, int top, int width, int height, colour paint)
{
    for (int y = top; y < top + height; y++)
        for (int x = left; x < left + width; x++)
            self->pixels[y][x] = paint;
}

/* `align` is the share of the number's width that lies to the left of x. */
static void draw_number(mti_picture *self, int number, int x, int y, double align)
{
    /* Five rows of three dots: an octal digit for each row. */
    static const int digits[] = {075557, 026227, 071747, 071717, 055711,
                                 074717, 074757, 071111, 075757, 075717};
    char text[16];
    x -= (int)(align * 4 * DOT * snprintf(text, sizeof text, "%d", number));
    for (const char *next = text; *next; next++, x += 4 * DOT)
        for (int dot = 0; dot < 15; dot++)
            if ((*next == '-' ? 0700 : digits[*next - '0']) >> (14 - dot) & 1)
                fill(self, x + dot % 3 * DOT, y + dot / 3 * DOT - 5, DOT, DOT, ink);
}

static int tick_step(int64_t span)
{
    int step = 1;
    while (span > 10 * step)
        step *= 2;
    return step;
}

static void draw_scales(mti_picture *self)
{
    const mti_radar *radar = &self->radar;
    for (int range = 0; range < radar->ranges; range += tick_step(radar->ranges)) {
        fill(self, LEFT + x_of(radar, range), TOP + PLOT_HEIGHT, 1, 6, ink);
        draw_number(self, range, LEFT + x_of(radar, range), TOP + PLOT_HEIGHT + 16, 0.5);
    }
    for (int bin = top_bin(radar); bin > top_bin(radar) - radar->pulses; bin--) {
        if (bin % tick_step(radar->pulses))
            continue;
        fill(self, LEFT - 6, TOP + y_of(radar, bin), 6, 1, ink);
        draw_number(self, bin, LEFT - 10, TOP + y_of(radar, bin), 1);
    }
    int left = LEFT + PLOT_WIDTH + 24, bottom = TOP + PLOT_HEIGHT - 1;
    for (int up = 0; up < PLOT_HEIGHT; up++)
        fill(self, left, bottom - up, 16, 1, shade((double)up * BRIGHTEST_DB / PLOT_HEIGHT));
    for (int decibels = 0; decibels <= BRIGHTEST_DB; decibels += 10)
        draw_number(self, decibels, left + 24, bottom - decibels * PLOT_HEIGHT / BRIGHTEST_DB, 0);
}

static void draw_ring(mti_picture *self, int x, int y)
{
    for (int down = -RING; down <= RING; down++)
        for (int right = -RING; right <= RING; right++)
            if (fabs(hypot(down, right) - (RING - 1)) < 1)
                self->pixels[y + down][x + right] = mark;
}

bool mti_picture_write(mti_picture *self, FILE *file)
{
    memset(self->pixels, 255, sizeof self->pixels);
    for (int y = 0; y < PLOT_HEIGHT; y++) {
        const float *row = self->power[y * self->rows / PLOT_HEIGHT];
        for (int x = 0; x < PLOT_WIDTH; x++)
            self->pixels[TOP + y][LEFT + x] =
                shade(10 * log10f(row[x * self->columns / PLOT_WIDTH]));
    }
    draw_scales(self);
    for (int y = 0; y < PLOT_HEIGHT; y++)
        for (int x = 0; x < PLOT_WIDTH; x++)
            if (self->detected[y][x])
                draw_ring(self, LEFT + x, TOP + y);
    png_image image = {
        .version = PNG_IMAGE_VERSION, .width = WIDTH, .height = HEIGHT, .format = PNG_FORMAT_RGB};
    return png_image_write_to_stdio(&image, file, 0, self->pixels, 0, NULL);
}
