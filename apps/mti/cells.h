/* Eight range cells at a time. */
#ifndef APPS_MTI_CELLS_H
#define APPS_MTI_CELLS_H

#include "radar.h"

enum { LANES = 8 };

/* These need only the alignment of a float, and may be laid over any array. */
typedef float lanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t lane_flags __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

typedef struct cells {
    lanes re, im;
} cells;

/* These compile a function also for AVX2, or for fused multiply-adds, to be chosen when the program
 * is loaded. That is before ThreadSanitizer is ready. */
#if defined(__x86_64__) && !defined(__SANITIZE_THREAD__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#define FUSED __attribute__((target_clones("fma", "default")))
#else
#define VECTORISED
#define FUSED
#endif
#define INLINE static inline __attribute__((always_inline))

/* Between stages, each row of range cells is padded with zeros to this many groups of LANES. */
static inline size_t mti_groups(const mti_radar *radar)
{
    return (radar->ranges + LANES - 1) / LANES;
}

/* The size of an interval between stages: a row for each pulse and channel. */
static inline size_t mti_cube_bytes(const mti_radar *radar)
{
    return radar->pulses * radar->channels * mti_groups(radar) * sizeof(cells);
}

/* Zeroed memory that starts on a cache line, or NULL. */
void *mti_allocate(size_t count, size_t size);

/* Of the magnitudes. Infinity and NaN count as the largest. */
float mti_largest(const float *values, size_t count);

size_t mti_count_below(const float *values, size_t count, float level);

/* Whether a row's value at `range` is over `ratio` times the median of those near it. */
bool mti_stands_out(const mti_radar *radar, const float *row, int range, float ratio);

/* The mean of powers of noise, judged by their logarithms, which a few targets hardly move. */
float mti_noise_level(const float *values, size_t count);

/* The start of the stretch of `width` cells, out of `count`, that is most nearly around `cell`. */
static inline int mti_window_start(int cell, int width, int count)
{
    int start = cell - width / 2;
    return start < 0 ? 0 : start > count - width ? count - width : start;
}

#endif
