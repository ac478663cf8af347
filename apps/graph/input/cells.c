#include "cells.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char NO_BREAK_SPACE[] = "\xc2\xa0";

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool is_one_of(char c, const char *set)
{
    for (; *set; set++)
        if (*set == c)
            return true;
    return false;
}

static bool is_word(char c)
{
    return is_digit(c) || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '.' || c == '_';
}

/* The length of the blank at `at`, or 0. Old editors end a file with Ctrl-Z. */
static size_t blank_at(const char *at, const char *end)
{
    if (at < end && is_one_of(*at, " \t\f\v\x1a"))
        return 1;
    return end - at >= 2 && memcmp(at, NO_BREAK_SPACE, 2) == 0 ? 2 : 0;
}

static span trim(span text, const char *also)
{
    while (text.start < text.end) {
        size_t length = is_one_of(*text.start, also) ? 1 : blank_at(text.start, text.end);
        if (!length)
            break;
        text.start += length;
    }
    while (text.start < text.end) {
        if (is_one_of(text.end[-1], also) || blank_at(text.end - 1, text.end))
            text.end--;
        else if (text.end - text.start >= 2 && blank_at(text.end - 2, text.end) == 2)
            text.end -= 2;
        else
            break;
    }
    return text;
}

span line_content(span line)
{
    const char *end = line.start;
    while (end < line.end && *end != '#' && *end != '%')
        end++;
    return trim((span){line.start, end}, "()[]");
}

/* Empty if cells are separated by blanks. */
static span find_separator(span content)
{
    const char *at = trim(content, "\"'").start;
    at += at < content.end && is_one_of(*at, "+-");
    while (at < content.end && is_word(*at))
        at++;
    const char *word_end = at;
    at = trim((span){at, content.end}, "\"'").start;
    if (at < content.end && is_one_of(*at, ",;|"))
        return (span){at, at + 1};
    const char *end = at;
    while (end < content.end && !is_word(*end) && !is_one_of(*end, "\"'") && (*end & 0x80) == 0 &&
           !blank_at(end, content.end))
        end++;
    bool before_digit = end > at && end < content.end && is_digit(*end);
    if (before_digit && is_one_of(end[-1], "+-") && end - 1 > word_end)
        end--;
    return (span){at, end};
}

static size_t separator_at(const char *at, const char *end, span separator)
{
    size_t length = (size_t)(separator.end - separator.start);
    if (length == 0)
        return (size_t)(trim((span){at, end}, "").start - at);
    return (size_t)(end - at) >= length && memcmp(at, separator.start, length) == 0 ? length : 0;
}

static void split_at(span content, span separator, row *cells)
{
    bool attributes = false; /* NetworkX ends a line with {'weight': 3} */
    int count = 0;
    cells->count = cells->numbers = 0;
    for (const char *at = content.start; at < content.end && count < MOST_CELLS;) {
        const char *start = at;
        size_t length = 0;
        for (bool quoted = false; at < content.end; at++) {
            quoted ^= *at == '"';
            if (!quoted && !is_digit(*at) && (length = separator_at(at, content.end, separator)))
                break;
        }
        span cell = cells->cells[count++] = trim((span){start, at}, "\"'");
        attributes |= cell.start < cell.end && *cell.start == '{';
        cells->numbers += !attributes && looks_like_number(cell);
        if (cell.start < cell.end)
            cells->count = count;
        at += length;
    }
}

void row_split(span content, row *cells)
{
    split_at(content, find_separator(content), cells);
}

void row_split_names(span content, row *cells)
{
    const char *at = content.start;
    while (at < content.end && !is_one_of(*at, ",;|\t"))
        at++;
    split_at(content, (span){at, at + (at < content.end)}, cells);
}

bool list_next(span *rest, span *cell)
{
    static const char separators[] = ",;|:>=\"'()[]{}";
    const char *at = trim(*rest, separators).start;
    if (rest->end - at >= 2 && memcmp(at, "->", 2) == 0)
        at = trim((span){at + 2, rest->end}, separators).start;
    cell->start = at;
    at += at < rest->end;
    while (at < rest->end &&
           (is_digit(*at) || !(is_one_of(*at, separators) || blank_at(at, rest->end) ||
                               (*at == '-' && at + 1 < rest->end && at[1] == '>'))))
        at++;
    rest->start = cell->end = at;
    return cell->start < cell->end;
}

bool looks_like_number(span cell)
{
    const char *at = cell.start;
    at += at < cell.end && is_one_of(*at, "+-");
    at += at < cell.end && is_one_of(*at, ".,");
    return at < cell.end && is_digit(*at);
}

bool read_id(span cell, uint64_t *id, unsigned *range)
{
    const char *at = cell.start;
    bool negative = at < cell.end && *at == '-';
    at += at < cell.end && is_one_of(*at, "+-");
    const char *first = at;
    uint64_t value = 0;
    for (; at < cell.end && is_digit(*at); at++)
        if (__builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, *at - '0', &value))
            return false;
    if (at == first || (negative && value > (uint64_t)INT64_MAX + 1))
        return false;
    /* A table that has been through floating point spells 7 as 7.0. */
    if (at < cell.end && *at == '.')
        for (at++; at < cell.end && *at == '0';)
            at++;
    if (at < cell.end)
        return false;
    *range |= negative && value ? IDS_NEGATIVE : value > INT64_MAX ? IDS_ABOVE_SIGNED : 0;
    *id = negative ? -value : value;
    return true;
}

bool read_weight(span cell, double *weight)
{
    char text[128], *end;
    size_t length = (size_t)(cell.end - cell.start);
    if (length >= sizeof text || !looks_like_number(cell))
        return false;
    for (size_t i = 0; i < length; i++)
        text[i] = cell.start[i] == ',' ? '.' : cell.start[i];
    text[length] = '\0';
    *weight = strtod(text, &end); /* the program stays in the C locale */
    return end == text + length && isfinite(*weight);
}
