#include "snet/record/real.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* significand * 10^exponent */
struct decimal {
    uint64_t significand;
    int exponent;
};

/* The text here has no decimal point, or it is skipped, so the locale does not matter. */
static struct decimal rounded(double real, int digits)
{
    char text[48], *at = text;
    snprintf(text, sizeof text, "%.*e", digits - 1, real);
    uint64_t significand = 0;
    for (; *at != 'e'; at++)
        if (*at >= '0' && *at <= '9')
            significand = 10 * significand + (uint64_t)(*at - '0');
    return (struct decimal){significand, (int)strtol(at + 1, NULL, 10) - (digits - 1)};
}

static bool reads_as(struct decimal decimal, double real)
{
    char text[48];
    snprintf(text, sizeof text, "%" PRIu64 "e%d", decimal.significand, decimal.exponent);
    return strtod(text, NULL) == real;
}

/* A normal number that needs up to DBL_DIG digits gives just those, and zeros, when it is rounded
 * to that many. */
static struct decimal shortest(double real)
{
    int exponent;
    /* Doubles are twice as far apart above a power of two, so a decimal there may read back when a
     * nearer one below does not. */
    bool lopsided = frexp(real, &exponent) == 0.5;
    for (int digits = real < DBL_MIN ? 1 : DBL_DIG; digits < DBL_DECIMAL_DIG; digits++) {
        struct decimal nearest = rounded(real, digits);
        if (reads_as(nearest, real))
            return nearest;
        nearest.significand++;
        if (lopsided && reads_as(nearest, real))
            return nearest;
    }
    return rounded(real, DBL_DECIMAL_DIG);
}

base_numeral snet_format_real(double real)
{
    /* The range of powers of ten that are written out, as in Python. */
    enum { LEAST_PLAIN = -4, MOST_PLAIN = 15 };
    static const char zeros[] = "000000000000000";
    if (isnan(real))
        return (base_numeral){"NaN"};
    if (isinf(real))
        return real < 0 ? (base_numeral){"-Infinity"} : (base_numeral){"Infinity"};

    struct decimal decimal = shortest(fabs(real));
    for (; decimal.significand && decimal.significand % 10 == 0; decimal.exponent++)
        decimal.significand /= 10;
    char digits[24];
    int count = snprintf(digits, sizeof digits, "%" PRIu64, decimal.significand);
    int power = decimal.exponent + count - 1;
    base_numeral numeral = {"-"};
    char *text = numeral.text + (signbit(real) != 0);
    size_t size = sizeof numeral.text - 1;
    if (power < LEAST_PLAIN || power > MOST_PLAIN)
        snprintf(text, size, "%c%s%.16se%+03d", digits[0], count > 1 ? "." : "", digits + 1, power);
    else if (power < 0)
        snprintf(text, size, "0.%.*s%.17s", -power - 1, zeros, digits);
    else if (decimal.exponent >= 0)
        snprintf(text, size, "%.17s%.*s.0", digits, decimal.exponent, zeros);
    else
        snprintf(text, size, "%.*s.%.16s", power + 1, digits, digits + power + 1);
    return numeral;
}

/* NULL unless there is at least one. */
static const char *after_digits(const char *at)
{
    size_t count = strspn(at, "0123456789");
    return count ? at + count : NULL;
}

static const char *after_json_number(const char *at)
{
    at += *at == '-';
    at = *at == '0' ? at + 1 : after_digits(at);
    if (at && *at == '.')
        at = after_digits(at + 1);
    if (at && (*at == 'e' || *at == 'E'))
        at = after_digits(at + 1 + (at[1] == '+' || at[1] == '-'));
    return at;
}

bool snet_parse_real(const char *text, size_t length, double *real)
{
    static const struct {
        const char *name;
        double value;
    } names[] = {{"NaN", NAN}, {"Infinity", INFINITY}, {"-Infinity", -INFINITY}};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        if (length == strlen(names[i].name) && memcmp(text, names[i].name, length) == 0) {
            *real = names[i].value;
            return true;
        }
    }
    if (after_json_number(text) != text + length)
        return false;
    *real = base_strtod(text, NULL);
    return isfinite(*real);
}
