#include "cells.h"

#include "numbers.h"

#include <string.h>
#include <strings.h>

static const char NO_BREAK_SPACE[] = "\xc2\xa0";

static bool is_word(char c)
{
    return is_digit(c) || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '.' || c == '_';
}

/* The length of the blank at `at`, or 0. Old editors end a file with Ctrl-Z. */
static inline size_t blank_at(const char *at, const char *end)
{
    if (at < end && (*at == ' ' || *at == '\t' || *at == '\f' || *at == '\v' || *at == '\x1a'))
        return 1;
    return end - at >= 2 && memcmp(at, NO_BREAK_SPACE, 2) == 0 ? 2 : 0;
}

span trim(span text, const char *also)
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

/* As the e of 1e+05 is. */
static bool is_before_exponent_sign(span content, const char *at)
{
    return (*at | 0x20) == 'e' && at > content.start && is_digit(at[-1]) && content.end - at > 2 &&
           is_one_of(at[1], "+-");
}

/* Empty if cells are separated by blanks. */
static span find_separator(span content)
{
    const char *at = trim(content, "\"'").start;
    at += at < content.end && is_one_of(*at, "+-");
    while (at < content.end && is_word(*at))
        at += 1 + is_before_exponent_sign(content, at);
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
    cells->unclosed = false;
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
        cells->numbers += !attributes && (looks_like_number(cell) || is_special_number(cell));
        if (cell.start < cell.end)
            cells->count = count;
        at += length;
    }
}

void row_split(span content, row *cells)
{
    split_at(content, find_separator(content), cells);
}

/* Returns what follows the quotes or brackets that open at `at`, or NULL if they do not close. A
 * doubled quote does not close. */
static const char *skip_enclosed(const char *at, const char *end)
{
    char closer = *at == '(' ? ')' : *at == '[' ? ']' : *at;
    for (at++; at < end; at++) {
        if (*at == '"' && closer == '"' && at + 1 < end && at[1] == '"')
            at++;
        else if (*at == closer)
            return at + 1;
    }
    return NULL;
}

static bool is_separator(const char *at, const char *end, char separator)
{
    return separator == ' ' ? blank_at(at, end) : *at == separator;
}

static span unquote(span cell)
{
    cell = trim(cell, "");
    bool quoted =
        span_length(cell) >= 2 && is_one_of(*cell.start, "\"'") && cell.end[-1] == *cell.start;
    return quoted ? trim((span){cell.start + 1, cell.end - 1}, "") : cell;
}

/* Quotes and brackets count only at the start of a cell, and an apostrophe only if it ends it. */
static const char *cell_end(const char *at, const char *end, char separator, bool *unclosed)
{
    while (at < end && *at == ' ')
        at++;
    if (at < end && is_one_of(*at, "\"'(")) {
        const char *after = skip_enclosed(at, end);
        *unclosed |= !after && *at == '"';
        if (after && (*at != '\'' || after == end || is_separator(after, end, separator)))
            at = after;
    }
    while (at < end && !is_separator(at, end, separator))
        at++;
    return at;
}

void row_split_at(span line, char separator, row *cells)
{
    span whole = trim(line, "");
    if (whole.start < whole.end && is_one_of(*whole.start, "([") &&
        skip_enclosed(whole.start, whole.end) == whole.end)
        line = (span){whole.start + 1, whole.end - 1};
    cells->count = cells->numbers = 0;
    cells->unclosed = false;
    for (int count = 0; count < MOST_CELLS;) {
        line = separator == ' ' ? trim(line, "") : line;
        const char *end = cell_end(line.start, line.end, separator, &cells->unclosed);
        span cell = unquote((span){line.start, end});
        if (separator != ' ' || !span_is(cell, "->")) {
            cells->cells[count++] = cell;
            cells->numbers += looks_like_number(cell) || is_special_number(cell);
            cells->count = cell.start < cell.end ? count : cells->count;
        }
        if (end == line.end)
            break;
        line.start = end + (separator != ' ');
    }
}

int count_separators(span line, char separator)
{
    int count = 0;
    bool quoted = false;
    for (const char *at = line.start; at < line.end; at++) {
        quoted ^= *at == '"';
        count += !quoted && *at == separator;
    }
    return count;
}

bool name_next(span *rest, span *cell)
{
    do {
        *rest = trim(*rest, ",;|");
        const char *end = rest->start;
        if (end < rest->end && is_one_of(*end, "\"("))
            end = skip_enclosed(end, rest->end);
        end = end ? end : rest->start;
        while (end < rest->end && !is_one_of(*end, ",;|") && !blank_at(end, rest->end))
            end++;
        *cell = (span){rest->start, end};
        rest->start = end;
    } while (span_is(*cell, "->") || span_is(*cell, ":"));
    cell->end -= cell->start < cell->end && cell->end[-1] == ':';
    bool found = cell->start < cell->end;
    *cell = unquote(*cell);
    return found;
}

bool spans_equal(span a, span b)
{
    return span_length(a) == span_length(b) && memcmp(a.start, b.start, span_length(a)) == 0;
}

bool span_starts_with(span text, const char *word)
{
    size_t length = strlen(word);
    return span_length(text) >= length && strncasecmp(text.start, word, length) == 0;
}

bool span_is(span text, const char *word)
{
    return span_length(text) == strlen(word) && span_starts_with(text, word);
}

bool span_is_any(span text, const char *words)
{
    for (const char *end; *words; words = end + (*end == ' ')) {
        end = strchrnul(words, ' ');
        if (span_length(text) == (size_t)(end - words) &&
            strncasecmp(text.start, words, span_length(text)) == 0)
            return true;
    }
    return false;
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
