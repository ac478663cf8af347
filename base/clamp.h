/* Keeping integers within bounds. */
#ifndef BASE_CLAMP_H
#define BASE_CLAMP_H

#include <stdint.h>

static inline int64_t base_min(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t base_max(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

/* If the bounds cross, `least` holds. */
static inline int64_t base_clamp(int64_t value, int64_t least, int64_t most)
{
    return base_max(base_min(value, most), least);
}

#endif
