#include "quantity.h"

#include <ctype.h>
#include <errno.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct unit {
    const char *suffix;
    double factor;
} unit;

/* Reads a decimal number and one of `units`, a list that ends with a NULL suffix. */
static bool parse_with_unit(const char *text, const unit *units, double *value)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return false;
    char *end;
    double number = strtod_l(text, &end, plain);
    freelocale(plain);

    /* strtod also takes leading blanks, hexadecimal, "inf" and "nan". */
    if (end == text || strspn(text, "0123456789+-.eE") < (size_t)(end - text))
        return false;
    for (; units->suffix; units++) {
        if (strcmp(end, units->suffix) == 0 && isfinite(number * units->factor)) {
            *value = number * units->factor;
            return true;
        }
    }
    return false;
}

bool parse_integer(const char *text, int64_t *value)
{
    char *end;
    errno = 0;
    long long number = strtoll(text, &end, 10);
    if (errno || end == text || *end || isspace((unsigned char)*text))
        return false;
    *value = number;
    return true;
}

bool parse_number(const char *text, double *value)
{
    static const unit none[] = {{"", 1}, {0}};
    return parse_with_unit(text, none, value);
}

bool parse_size(const char *text, size_t *value)
{
    static const unit units[] = {{"", 1},       {"k", 0x1p10}, {"K", 0x1p10},
                                 {"M", 0x1p20}, {"G", 0x1p30}, {0}};
    double bytes, bare;
    if (!parse_with_unit(text, units, &bytes) || bytes < 0 || bytes >= 0x1p53 ||
        bytes > (double)SIZE_MAX)
        return false;
    /* "1.3k" is rounded down, but "1.3" bytes is a mistake. */
    if (parse_number(text, &bare) && bare != floor(bare))
        return false;
    *value = (size_t)bytes;
    return true;
}

bool parse_seconds(const char *text, double *value)
{
    static const unit units[] = {{"", 1}, {"s", 1}, {"ms", 1e-3}, {"us", 1e-6}, {"ns", 1e-9}, {0}};
    double seconds;
    if (!parse_with_unit(text, units, &seconds) || seconds < 0)
        return false;
    *value = seconds;
    return true;
}
