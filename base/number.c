#include "base/number.h"

#include <errno.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define BLANKS " \t"

/* The C library keeps the "C" locale ready, so asking for it allocates nothing and cannot fail. */
static locale_t enter_c_locale(void)
{
    return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void leave_c_locale(locale_t previous)
{
    freelocale(uselocale(previous));
}

double base_strtod(const char *text, char **end)
{
    locale_t previous = enter_c_locale();
    double value = strtod(text, end);
    leave_c_locale(previous);
    return value;
}

static bool is_blank(const char *text)
{
    return text[strspn(text, BLANKS)] == '\0';
}

bool base_parse_integer(const char *text, int64_t least, int64_t most, int64_t *value)
{
    char *end;
    errno = 0;
    long long parsed = strtoll(text, &end, 10);
    if (errno || end == text || !is_blank(end) || parsed < least || parsed > most)
        return false;
    *value = parsed;
    return true;
}

/* Returns what follows the number and its blanks, or NULL. */
static const char *parse_prefix(const char *text, double *value)
{
    char *end;
    *value = base_strtod(text, &end);
    bool decimal = (size_t)(end - text) <= strspn(text, BLANKS "+-.0123456789eE");
    return end != text && decimal && isfinite(*value) ? end + strspn(end, BLANKS) : NULL;
}

bool base_parse_number(const char *text, double *value)
{
    const char *rest = parse_prefix(text, value);
    return rest && !*rest;
}

static bool is_unit(const char *text, const char *unit)
{
    return strncasecmp(text, unit, strlen(unit)) == 0 && is_blank(text + strlen(unit));
}

bool base_parse_size(const char *text, uint64_t *bytes)
{
    static const char prefixes[] = "kKmMgGtT";
    double value;
    const char *unit = parse_prefix(text, &value);
    if (!unit || value < 0)
        return false;
    const char *prefix = *unit ? strchr(prefixes, *unit) : NULL;
    if (prefix) {
        value = ldexp(value, 10 * (1 + (int)(prefix - prefixes) / 2));
        unit += is_unit(unit + 1, "iB") ? 2 : 1;
    }
    if (!(is_blank(unit) || is_unit(unit, "B")) || value >= 0x1p63 ||
        (!prefix && value != floor(value)))
        return false;
    *bytes = (uint64_t)round(value);
    return true;
}

bool base_parse_time(const char *text, double *seconds)
{
    static const struct {
        const char *name;
        double in_second;
    } units[] = {{"", 1}, {"s", 1}, {"ms", 1e3}, {"us", 1e6}, {"µs", 1e6}, {"ns", 1e9}};
    double value;
    const char *unit = parse_prefix(text, &value);
    for (size_t i = 0; unit && value >= 0 && i < sizeof units / sizeof *units; i++) {
        if (is_unit(unit, units[i].name)) {
            *seconds = value / units[i].in_second;
            return true;
        }
    }
    return false;
}

base_numeral base_format_number(double value, int digits)
{
    base_numeral numeral;
    locale_t previous = enter_c_locale();
    int precision = digits ? digits : 15;
    do
        snprintf(numeral.text, sizeof numeral.text, "%.*g", precision, value);
    while (!digits && precision++ < 17 && strtod(numeral.text, NULL) != value);
    leave_c_locale(previous);
    return numeral;
}

base_numeral base_format_fixed(double value, int decimals)
{
    base_numeral numeral;
    locale_t previous = enter_c_locale();
    snprintf(numeral.text, sizeof numeral.text, fabs(value) < 1e18 ? "%.*f" : "%.*e", decimals,
             value);
    leave_c_locale(previous);
    return numeral;
}

/* Three digits or so, in the largest of `count` units that leaves at least 1. */
static base_numeral with_unit(double value, double step, const char *const *units, int count)
{
    int unit = 0;
    for (; unit + 1 < count && fabs(value) >= step - 0.5; unit++)
        value /= step;
    base_numeral digits =
        fabs(value) < 100 ? base_format_number(value, 3) : base_format_fixed(value, 0);
    base_numeral numeral;
    snprintf(numeral.text, sizeof numeral.text, "%.30s %s", digits.text, units[unit]);
    return numeral;
}

base_numeral base_format_size(double bytes)
{
    return with_unit(bytes, 1024, (const char *[]){"B", "KiB", "MiB", "GiB", "TiB"}, 5);
}

base_numeral base_format_time(double seconds)
{
    return with_unit(seconds * 1e9, 1000, (const char *[]){"ns", "us", "ms", "s"}, 4);
}
