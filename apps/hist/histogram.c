#include "histogram.h"

/* Neighbouring pixels are often equal, and an increment has to wait for the previous one of the
 * same counter. So neighbours go to different tables. */
enum { TABLES = 4 };

/* The padding keeps equal levels from lying 4 KiB apart, which processors take for a conflict. */
typedef uint32_t table[COLOURS][LEVELS + 8];

static inline uint32_t load_word(const uint8_t *bytes)
{
    return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

/* Inlined with constant `channels`, so that the inner loops unroll into straight code. */
__attribute__((always_inline)) static inline void tally(table *tables, const uint8_t *pixels,
                                                        size_t size, int channels)
{
    int colours = channels < 3 ? 1 : COLOURS;
    size_t left = size / (size_t)channels;
    for (; left >= TABLES; left -= TABLES, pixels += TABLES * channels) {
        /* Loading a word and shifting its bytes out is faster than loading each of them. */
        uint32_t words[4];
#pragma GCC unroll 4
        for (int i = 0; i < channels; i++)
            words[i] = load_word(pixels + 4 * i);
#pragma GCC unroll 16
        for (int i = 0; i < TABLES * channels; i++) {
            if (i % channels < colours)
                tables[i / channels][i % channels][words[i / 4] >> (i % 4 * 8) & 255]++;
        }
    }
    for (; left; left--, pixels += channels) {
        for (int colour = 0; colour < colours; colour++)
            tables[0][colour][pixels[colour]]++;
    }
}

void histogram_count(histogram *result, const uint8_t *pixels, size_t size, int channels)
{
    table tables[TABLES] = {0};
    if (channels == 1)
        tally(tables, pixels, size, 1);
    else if (channels == 2)
        tally(tables, pixels, size, 2);
    else if (channels == 3)
        tally(tables, pixels, size, 3);
    else
        tally(tables, pixels, size, 4);

    for (int colour = 0; colour < COLOURS; colour++) {
        int counted = channels < 3 ? 0 : colour;
        for (int level = 0; level < LEVELS; level++) {
            uint32_t sum = 0;
            for (int i = 0; i < TABLES; i++)
                sum += tables[i][counted][level];
            result->counts[colour][level] = sum;
        }
    }
}

void histogram_add(histogram *total, const histogram *part)
{
    for (int colour = 0; colour < COLOURS; colour++) {
        for (int level = 0; level < LEVELS; level++)
            total->counts[colour][level] += part->counts[colour][level];
    }
}
