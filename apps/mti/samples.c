#include "samples.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "only big-endian values are swapped");

typedef struct {
    const char *name;
    int width; /* of a value, in bytes */
    enum { FLOATING, SIGNED, UNSIGNED } kind;
    bool big_endian;
} format;

/* In the order of MTI_DATATYPES. */
static const format formats[] = {
    {"cf32_le", 4, FLOATING, false}, {"ci16_le", 2, SIGNED, false},
    {"ci8", 1, SIGNED, false},       {"cu8", 1, UNSIGNED, false},
    {"cf32_be", 4, FLOATING, true},  {"ci16_be", 2, SIGNED, true},
    {"cf64_le", 8, FLOATING, false}, {"cf64_be", 8, FLOATING, true},
    {"ci32_le", 4, SIGNED, false},   {"ci32_be", 4, SIGNED, true},
    {"cu16_le", 2, UNSIGNED, false}, {"cu16_be", 2, UNSIGNED, true},
    {"cu32_le", 4, UNSIGNED, false}, {"cu32_be", 4, UNSIGNED, true},
};

int mti_datatype_find(const char *name)
{
    for (int i = 0; i < (int)(sizeof formats / sizeof *formats); i++) {
        size_t length = strlen(formats[i].name);
        if (strncmp(name, formats[i].name, length))
            continue;
        /* SigMF's schema lets a single byte have an order too. */
        const char *rest = name + length;
        if (!*rest || (formats[i].width == 1 && (!strcmp(rest, "_le") || !strcmp(rest, "_be"))))
            return i;
    }
    return -1;
}

const char *mti_datatype_name(int datatype)
{
    return formats[datatype].name;
}

size_t mti_sample_bytes(int datatype)
{
    return 2 * (size_t)formats[datatype].width;
}

static inline uint64_t reorder(uint64_t bits, int width, bool big_endian)
{
    return big_endian ? __builtin_bswap64(bits) >> (64 - 8 * width) : bits;
}

static inline uint64_t bits_at(const void *stored, size_t index, int width, bool big_endian)
{
    uint64_t bits = 0;
    memcpy(&bits, (const char *)stored + index * width, width);
    return reorder(bits, width, big_endian);
}

/* `width` is a constant in each call, so that each gets a loop of its own. */
static inline void load_integers(format type, int width, const void *stored, size_t count,
                                 float *restrict values)
{
    uint32_t middle = UINT32_C(1) << (8 * width - 1), flip = type.kind == SIGNED ? middle : 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t bits = (uint32_t)bits_at(stored, i, width, width > 1 && type.big_endian);
        values[i] = (float)(int32_t)((bits ^ flip) - middle);
    }
}

static inline double double_at(const void *stored, size_t index, bool big_endian)
{
    uint64_t bits = bits_at(stored, index, sizeof(double), big_endian);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static void load_doubles(bool big_endian, const void *stored, size_t count, float *restrict values)
{
    double largest = 0x1p-1000;
    for (size_t i = 0; i < count; i++) {
        double size = fabs(double_at(stored, i, big_endian));
        largest = size > largest && isfinite(size) ? size : largest;
    }
    double scale = ldexp(1, -ilogb(largest));
    for (size_t i = 0; i < count; i++)
        values[i] = (float)(double_at(stored, i, big_endian) * scale);
}

void mti_values_load(int datatype, const void *stored, size_t count, float *values)
{
    format type = formats[datatype];
    if (type.width == 1) {
        load_integers(type, 1, stored, count, values);
    } else if (type.width == 2) {
        load_integers(type, 2, stored, count, values);
    } else if (type.kind != FLOATING) {
        load_integers(type, 4, stored, count, values);
    } else if (type.width == sizeof(double)) {
        load_doubles(type.big_endian, stored, count, values);
    } else {
        for (size_t i = 0; i < count; i++) {
            uint32_t bits = (uint32_t)bits_at(stored, i, sizeof(float), type.big_endian);
            memcpy(&values[i], &bits, sizeof bits);
        }
    }
}

static uint64_t to_bits(format type, float value, double full_scale)
{
    uint64_t bits = 0;
    if (type.kind != FLOATING) {
        int64_t middle = INT64_C(1) << (8 * type.width - 1);
        int64_t level = llrint((double)(middle - 1) * fmax(-1, fmin(1, value / full_scale)));
        bits = (uint64_t)(level + (type.kind == UNSIGNED ? middle : 0));
    } else if (type.width == sizeof(double)) {
        memcpy(&bits, &(double){value}, sizeof(double));
    } else {
        memcpy(&bits, &value, sizeof value);
    }
    return reorder(bits, type.width, type.big_endian);
}

void mti_values_store(int datatype, const float *values, size_t count, double full_scale,
                      void *stored)
{
    format type = formats[datatype];
    if (datatype == MTI_CF32) {
        memcpy(stored, values, count * sizeof *values);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = to_bits(type, values[i], full_scale);
        memcpy((char *)stored + i * type.width, &bits, type.width);
    }
}

void mti_samples_clear(int datatype, void *stored, size_t count)
{
    static const float zero[2];
    for (size_t i = 0; i < count; i++)
        mti_values_store(datatype, zero, 2, 1, (char *)stored + i * mti_sample_bytes(datatype));
}
