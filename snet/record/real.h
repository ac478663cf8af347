/* Real tags: doubles, kept in a record's words as their bits. */
#ifndef SNET_RECORD_REAL_H
#define SNET_RECORD_REAL_H

#include "base/number.h"

#include <string.h>
#include <weir/field.h>

static inline uint64_t snet_word_of_real(double real)
{
    uint64_t word;
    memcpy(&word, &real, sizeof word);
    return word;
}

static inline double snet_real_in(uint64_t word)
{
    double real;
    memcpy(&real, &word, sizeof real);
    return real;
}

static inline bool snet_fits_tag(double real)
{
    return real >= -0x1p63 && real < 0x1p63;
}

static inline bool snet_is_number(weir_value value)
{
    return value.kind == WEIR_TAG || value.kind == WEIR_REAL;
}

/* A number as a tag of either kind. Where C leaves the conversion undefined, this does what x86-64
 * does. */
static inline weir_value snet_convert(weir_value number, bool real)
{
    if (real == (number.kind == WEIR_REAL))
        return number;
    if (real)
        return weir_double((double)number.as.tag);
    return weir_tag_value_(snet_fits_tag(number.as.real) ? (int64_t)number.as.real : INT64_MIN);
}

static inline uint64_t snet_word_of_number(weir_value number)
{
    return number.kind == WEIR_REAL ? snet_word_of_real(number.as.real) : (uint64_t)number.as.tag;
}

/* The fewest digits that read back as `real`, always with a point or an exponent: "3.0", "0.1",
 * "1e+16". Otherwise "NaN", "Infinity" or "-Infinity". */
base_numeral snet_format_real(double real);

/* Reads a JSON number, or NaN or an infinity as above. Returns false for any other text, and for a
 * number that is too large. A NUL, a blank or punctuation must follow the `length` bytes. */
bool snet_parse_real(const char *text, size_t length, double *real);

#endif
