/* Splitting one line into cells. */
#ifndef APPS_GRAPH_CELLS_H
#define APPS_GRAPH_CELLS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct span {
    const char *start, *end;
} span;

static inline size_t span_length(span text)
{
    return (size_t)(text.end - text.start);
}

/* For "%.*s" in a message. */
#define SPAN_SHOWN(text) (int)(span_length(text) < 40 ? span_length(text) : 40), (text).start

bool spans_equal(span a, span b);

/* These ignore case. `words` has a space between each two. */
bool span_starts_with(span text, const char *word);
bool span_is(span text, const char *word);
bool span_is_any(span text, const char *words);

static inline bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline bool is_one_of(char c, const char *set)
{
    for (; *set; set++)
        if (*set == c)
            return true;
    return false;
}

/* Without the blanks, and the characters of `also`, at its ends. */
span trim(span text, const char *also);

/* The line without its comment, or the blanks and brackets at its ends. */
span line_content(span line);

enum { MOST_CELLS = 256 };

/* The first cells of a line, without blanks or quotes around them, or empty ones at the end. */
typedef struct row {
    span cells[MOST_CELLS];
    int count;
    int numbers;   /* how many cells look like numbers */
    bool unclosed; /* a quote is left open */
} row;

/* An empty cell where the row has none. */
static inline span row_cell(const row *cells, int column)
{
    static const char none[] = "";
    return column >= 0 && column < cells->count ? cells->cells[column] : (span){none, none};
}

/* For numbers. The separator is whatever punctuation follows the first cell, or else blanks. */
void row_split(span content, row *cells);

/* For cells that may hold any text. A `separator` of ' ' stands for any run of blanks. */
void row_split_at(span line, char separator, row *cells);

/* Those outside double quotes. */
int count_separators(span line, char separator);

/* Each takes the next cell off a list that has any mix of separators, and returns false if there is
 * none. Fewer characters separate names than numbers. */
bool list_next(span *rest, span *cell);
bool name_next(span *rest, span *cell);

#endif
