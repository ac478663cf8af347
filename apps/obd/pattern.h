/* Multi-block local binary patterns (LBP), after Liao et al., "Learning Multi-scale Block Local
 * Binary Patterns for Face Recognition". Of a grid of 3 x 3 equal blocks, each outer one gives a
 * bit: whether its sum reaches that of the centre. The highest bit is the top left block's, and the
 * others follow clockwise. */
#ifndef APPS_OBD_PATTERN_H
#define APPS_OBD_PATTERN_H

#include "integral.h"

/* The lines of a grid, as offsets into the tables. A corner is at a column plus a row. */
typedef struct pattern_grid {
    int32_t columns[4], rows[4];
} pattern_grid;

static inline pattern_grid pattern_place(const integral *tables, cascade_rectangle first_block)
{
    pattern_grid grid;
    for (int i = 0; i < 4; i++) {
        grid.columns[i] = integral_offset(tables, first_block.x + i * first_block.width, 0);
        grid.rows[i] = integral_offset(tables, 0, first_block.y + i * first_block.height);
    }
    return grid;
}

static inline int32_t pattern_block(const uint32_t *window, const pattern_grid *grid, int x, int y)
{
    const uint32_t *top = window + grid->rows[y], *bottom = window + grid->rows[y + 1];
    int32_t left = grid->columns[x], right = grid->columns[x + 1];
    return (int32_t)(top[left] - top[right] - bottom[left] + bottom[right]);
}

/* All ones if the block's bit is 0, and otherwise 0. */
static inline uint32_t pattern_darker(const uint32_t *window, const pattern_grid *grid, int x,
                                      int y)
{
    return -(uint32_t)(pattern_block(window, grid, x, y) < pattern_block(window, grid, 1, 1));
}

static inline uint32_t pattern_choose(uint32_t darker, uint32_t for_0, uint32_t for_1)
{
    return for_1 ^ (darker & (for_0 ^ for_1));
}

/* All ones if the window's pattern is in the set, and otherwise 0. Each bit in turn chooses a half
 * of what is left of the set. Unlike an index, that vectorises on every processor. */
static inline int32_t pattern_in_set(const uint32_t *window, const pattern_grid *grid,
                                     const cascade_patterns *set)
{
    const uint32_t *words = set->words;
    uint32_t bit_7 = pattern_darker(window, grid, 0, 0), bit_6 = pattern_darker(window, grid, 1, 0);
    uint32_t even = pattern_choose(bit_6, pattern_choose(bit_7, words[0], words[4]),
                                   pattern_choose(bit_7, words[2], words[6]));
    uint32_t odd = pattern_choose(bit_6, pattern_choose(bit_7, words[1], words[5]),
                                  pattern_choose(bit_7, words[3], words[7]));
    uint32_t rest = pattern_choose(pattern_darker(window, grid, 2, 0), even, odd);
    rest = pattern_choose(pattern_darker(window, grid, 2, 1), rest, rest >> 16);
    rest = pattern_choose(pattern_darker(window, grid, 2, 2), rest, rest >> 8);
    rest = pattern_choose(pattern_darker(window, grid, 1, 2), rest, rest >> 4);
    rest = pattern_choose(pattern_darker(window, grid, 0, 2), rest, rest >> 2);
    rest = pattern_choose(pattern_darker(window, grid, 0, 1), rest, rest >> 1);
    return -(int32_t)(rest & 1);
}

#endif
