/* The complex datatypes of SigMF. Each sample is two values, the real part first. */
#ifndef APPS_MTI_SAMPLES_H
#define APPS_MTI_SAMPLES_H

#include <stdbool.h>
#include <stddef.h>

/* A datatype is its position in this list. The first two need no converting. */
#define MTI_DATATYPES                                                                              \
    "cf32_le|ci16_le|ci8|cu8|cf32_be|ci16_be|cf64_le|cf64_be|ci32_le|ci32_be|cu16_le|cu16_be|"     \
    "cu32_le|cu32_be"
enum { MTI_CF32, MTI_CI16 };

/* Returns -1 for any other name. */
int mti_datatype_find(const char *name);
const char *mti_datatype_name(int datatype);
size_t mti_sample_bytes(int datatype);

/* Converts `count` values. Unsigned ones have their zero in the middle of their range. Doubles are
 * all scaled by one power of two, so that none that is finite overflows. */
void mti_values_load(int datatype, const void *stored, size_t count, float *values);

/* Stores values. For an integer type, `full_scale` becomes the largest value and more is clipped.
 */
void mti_values_store(int datatype, const float *values, size_t count, double full_scale,
                      void *stored);

/* Stores `count` samples of zero. */
void mti_samples_clear(int datatype, void *stored, size_t count);

#endif
