/* Splitting one line into cells, and reading ids and weights from them. */
#ifndef APPS_GRAPH_CELLS_H
#define APPS_GRAPH_CELLS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct span {
    const char *start, *end;
} span;

/* For "%.*s" in a message. */
#define SPAN_SHOWN(text)                                                                           \
    (int)((text).end - (text).start < 40 ? (text).end - (text).start : 40), (text).start

enum { MOST_CELLS = 32 };

/* The first cells of a line, without blanks or quotes around them, or empty ones at the end. */
typedef struct row {
    span cells[MOST_CELLS];
    int count;
    int numbers; /* how many cells look like numbers */
} row;

/* The line without its comment, or the blanks and brackets at its ends. */
span line_content(span line);

/* The separator is whatever punctuation follows the first cell, or else any run of blanks. */
void row_split(span content, row *cells);

/* The same for column names, which may have spaces in them. */
void row_split_names(span content, row *cells);

/* Takes the next cell off a list that has any mix of separators. Returns false if there is none. */
bool list_next(span *rest, span *cell);

bool looks_like_number(span cell);

/* Ids are signed or unsigned, and are held as their 64 bits. These are added to `*range`. */
enum id_range { IDS_NEGATIVE = 1, IDS_ABOVE_SIGNED = 2 };
bool read_id(span cell, uint64_t *id, unsigned *range);

/* A finite number, with a decimal point or comma. */
bool read_weight(span cell, double *weight);

#endif
