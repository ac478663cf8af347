#include "numbers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static span without_sign(span cell)
{
    cell.start += cell.start < cell.end && is_one_of(*cell.start, "+-");
    return cell;
}

static const char *skip_digits(const char *at, const char *end)
{
    while (at < end && is_digit(*at))
        at++;
    return at;
}

bool looks_like_number(span cell)
{
    const char *at = without_sign(cell).start;
    at += at < cell.end && is_one_of(*at, ".,");
    return at < cell.end && is_digit(*at);
}

bool is_number(span cell)
{
    const char *at = skip_digits(without_sign(cell).start, cell.end);
    if (at < cell.end && is_one_of(*at, ".,"))
        at = skip_digits(at + 1, cell.end);
    if (cell.end - at > 1 && (*at | 0x20) == 'e')
        at = skip_digits(without_sign((span){at + 1, cell.end}).start, cell.end);
    return at == cell.end && looks_like_number(cell);
}

bool is_special_number(span cell)
{
    cell = without_sign(cell);
    return cell.start < cell.end && is_one_of(*cell.start, "iInN") &&
           span_is_any(cell, "inf infinity nan na");
}

/* ---- Ids. */

static bool append_digit(uint64_t *value, char digit)
{
    return !__builtin_mul_overflow(*value, 10, value) &&
           !__builtin_add_overflow(*value, digit - '0', value);
}

/* Takes what follows the whole part: a fraction and an exponent, as in 7.0 or 1.20e+01.
 *
 * R writes 100000 as 1e+05, which is exact. But printf's %g and spreadsheets round to six digits,
 * the latter from 10^11 on, and a double rounds above 2^53. Such ids may have merged. */
static bool scale_id(span rest, uint64_t *value)
{
    span fraction = {rest.start, rest.start};
    if (*rest.start == '.')
        fraction = (span){rest.start + 1, skip_digits(rest.start + 1, rest.end)};
    uint64_t exponent = 0;
    if (fraction.end < rest.end) {
        span digits = {fraction.end + 1, rest.end};
        digits.start += digits.start < digits.end && *digits.start == '+';
        if ((*fraction.end | 0x20) != 'e' || span_length(digits) - 1 > 2 ||
            skip_digits(digits.start, digits.end) != digits.end)
            return false;
        for (; digits.start < digits.end; digits.start++)
            append_digit(&exponent, *digits.start);
    }
    size_t given = span_length(fraction);
    for (size_t i = 0; i < exponent; i++)
        if (!append_digit(value, i < given ? fraction.start[i] : '0'))
            return false;
    for (size_t i = exponent; i < given; i++)
        if (fraction.start[i] != '0')
            return false;
    if (exponent > given)
        return given < 4 && *value < 100000000000;
    return exponent == 0 || *value < UINT64_C(1) << 53;
}

bool read_id(span cell, uint64_t *id, unsigned *range)
{
    bool negative = cell.start < cell.end && *cell.start == '-';
    const char *first = without_sign(cell).start, *at = first;
    uint64_t value = 0;
    for (; at < cell.end && is_digit(*at); at++)
        if (!append_digit(&value, *at))
            return false;
    if (at == first || (at < cell.end && !scale_id((span){at, cell.end}, &value)) ||
        (negative && value > (uint64_t)INT64_MAX + 1))
        return false;
    *range |= negative && value ? IDS_NEGATIVE : value > INT64_MAX ? IDS_ABOVE_SIGNED : 0;
    *id = negative ? -value : value;
    return true;
}

bool is_id(span cell)
{
    uint64_t id;
    unsigned range = 0;
    return read_id(cell, &id, &range);
}

bool read_count(span cell, uint64_t *count)
{
    unsigned range = 0;
    return read_id(cell, count, &range) && range == 0;
}

/* ---- Weights. */

/* Whether the number is up to three digits and then groups of three, each after `mark`. It may end
 * in a fraction after the other mark. */
static bool is_grouped_by(span cell, char mark)
{
    const char *first = without_sign(cell).start, *at = skip_digits(first, cell.end);
    if (at == first || at - first > 3 || *first == '0' || at == cell.end || *at != mark)
        return false;
    for (; at < cell.end && *at == mark; at += 4)
        if (skip_digits(at + 1, cell.end) - at != 4)
            return false;
    return at == cell.end || (is_one_of(*at, ".,") && skip_digits(at + 1, cell.end) == cell.end);
}

decimal_mark shown_decimal_mark(span cell)
{
    int marks = count_separators(cell, '.') + count_separators(cell, ',');
    bool commas_group = is_grouped_by(cell, ',');
    if (commas_group || is_grouped_by(cell, '.'))
        return marks == 1 ? DECIMAL_UNKNOWN : commas_group ? DECIMAL_POINT : DECIMAL_COMMA;
    if (marks != 1 || !is_number(cell))
        return DECIMAL_UNKNOWN;
    return count_separators(cell, ',') ? DECIMAL_COMMA : DECIMAL_POINT;
}

weight_result read_weight(span cell, decimal_mark mark, double *weight)
{
    char text[128], *out = text, *end;
    if (!looks_like_number(cell)) {
        *weight = cell.start < cell.end && *cell.start == '-' ? -INFINITY : INFINITY;
        return span_is_any(without_sign(cell), "inf infinity") ? WEIGHT_READ : WEIGHT_BAD;
    }
    if (span_length(cell) >= sizeof text)
        return WEIGHT_BAD;
    char grouping = is_grouped_by(cell, ',') ? ',' : is_grouped_by(cell, '.') ? '.' : '\0';
    if (grouping && shown_decimal_mark(cell) == DECIMAL_UNKNOWN) {
        if (grouping == ',' && mark == DECIMAL_UNKNOWN)
            return WEIGHT_AMBIGUOUS;
        if ((grouping == ',') == (mark == DECIMAL_COMMA))
            grouping = '\0';
    }
    for (const char *at = cell.start; at < cell.end; at++)
        if (*at != grouping)
            *out++ = *at == ',' ? '.' : *at;
    *out = '\0';
    *weight = strtod(text, &end); /* the program stays in the C locale */
    return end == out && isfinite(*weight) ? WEIGHT_READ : WEIGHT_BAD;
}
