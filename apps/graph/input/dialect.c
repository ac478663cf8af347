#include "dialect.h"

#include "../shard/message.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

/* More lines than this without a number are rather a graph whose vertices have names. */
enum { MOST_TITLE_LINES = 4 };

int line_fault(weir_error *error, uint64_t line, const char *format, ...)
{
    int used = snprintf(error->message, sizeof error->message, "line %" PRIu64 ": ", line);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message + used, sizeof error->message - (size_t)used, format, arguments);
    va_end(arguments);
    return WEIR_FAILED;
}

dialect dialect_new(format kind, bool wants_weights)
{
    return (dialect){
        .format = kind, .wants_weights = wants_weights, .target = 1, .weight = NO_COLUMN};
}

static bool starts_with(span text, const char *word)
{
    size_t length = strlen(word);
    return (size_t)(text.end - text.start) >= length && strncasecmp(text.start, word, length) == 0;
}

/* ---- Matrix Market. */

static int learn_banner(dialect *self, span line, uint64_t number, weir_error *error)
{
    span word;
    bool coordinate = false, pattern = false;
    while (list_next(&line, &word)) {
        coordinate |= starts_with(word, "coordinate");
        pattern |= starts_with(word, "pattern");
        self->symmetric |= starts_with(word, "symmetric") || starts_with(word, "skew") ||
                           starts_with(word, "herm");
        if (self->wants_weights && (starts_with(word, "complex") || starts_with(word, "skew")))
            return line_fault(error, number, "the entries of a %.*s matrix are not lengths",
                              SPAN_SHOWN(word));
    }
    if (!coordinate)
        return line_fault(error, number, "only Matrix Market's coordinate format is read");
    self->format = FORMAT_MATRIX;
    self->weight = pattern ? NO_COLUMN : 2;
    return WEIR_OK;
}

static bool read_counts(const row *cells, uint64_t counts[3])
{
    unsigned range = 0;
    for (int i = 0; i < cells->count; i++)
        if (i == 3 || !read_id(cells->cells[i], &counts[i], &range))
            return false;
    return range == 0;
}

static int learn_size(dialect *self, const row *cells, uint64_t number, weir_error *error)
{
    uint64_t counts[3];
    if (cells->count != 3 || !read_counts(cells, counts))
        return line_fault(error, number, "expected the numbers of rows, columns and entries");
    if (counts[0] != counts[1])
        return line_fault(error, number,
                          "the matrix is %" PRIu64 " by %" PRIu64 ", but a graph's is square",
                          counts[0], counts[1]);
    if (counts[0] > MOST_VERTICES)
        return line_fault(error, number, "more than the limit of %u vertices", MOST_VERTICES);
    self->counts_line = number;
    self->vertices = counts[0];
    self->entries = counts[2];
    self->has_entries = true;
    return WEIR_OK;
}

/* ---- Lists. */

static int find_column(const row *names, const char *const *words)
{
    for (; *words; words++)
        for (int column = 0; column < names->count; column++)
            if (starts_with(names->cells[column], *words))
                return column;
    return NO_COLUMN;
}

static int learn_names(dialect *self, span content, uint64_t number, weir_error *error)
{
    static const char *const sources[] = {"source", "src", "from", NULL};
    static const char *const targets[] = {"target", "dst", "dest", "to", NULL};
    static const char *const weights[] = {"weight", "length", "dist", "cost", NULL};
    if (++self->title_lines > MOST_TITLE_LINES)
        return line_fault(error, number, "expected integer ids, not '%.*s'", SPAN_SHOWN(content));
    row names;
    row_split_names(content, &names);
    int source = find_column(&names, sources), target = find_column(&names, targets);
    if (self->format == FORMAT_EDGES && source != NO_COLUMN && target != NO_COLUMN) {
        self->named_columns = true;
        self->source = source;
        self->target = target;
        self->weight = find_column(&names, weights);
    }
    return WEIR_OK;
}

/* Counts are "VERTICES", "VERTICES EDGES" or "VERTICES VERTICES EDGES". */
static bool hold_if_counts(dialect *self, span content, const row *cells, uint64_t number)
{
    uint64_t counts[3] = {0};
    size_t length = (size_t)(content.end - content.start);
    if (self->counts_line || self->named_columns || length >= sizeof self->held ||
        !read_counts(cells, counts) || (cells->count == 3 && counts[0] != counts[1]))
        return false;
    memcpy(self->held, content.start, length);
    self->counts_line = number;
    self->vertices = counts[0];
    self->entries = counts[cells->count - 1];
    self->has_entries = cells->count > 1;
    return true;
}

static void settle(dialect *self, const row *cells, uint64_t number)
{
    int after_ids = (self->source > self->target ? self->source : self->target) + 1;
    if (self->format == FORMAT_EDGES && self->weight == NO_COLUMN && after_ids < cells->count &&
        (!self->named_columns || looks_like_number(cells->cells[after_ids])))
        self->weight = after_ids;
    self->numbers = cells->numbers;
    self->model_line = number;
    self->settled = true;
}

/* Under names, the ids need not come first. */
static bool is_data(const dialect *self, const row *cells)
{
    return self->named_columns || self->counts_line || looks_like_number(cells->cells[0]);
}

int dialect_learn(dialect *self, span line, uint64_t number, weir_error *error)
{
    span rest = line, first;
    if (!self->counts_line && list_next(&rest, &first) &&
        (starts_with(first, "%%MatrixMarket") || starts_with(first, "%MatrixMarket")))
        return learn_banner(self, rest, number, error);
    span content = line_content(line);
    row cells;
    row_split(content, &cells);
    if (cells.count == 0)
        return WEIR_OK;
    if (self->format == FORMAT_MATRIX && !self->counts_line)
        return learn_size(self, &cells, number, error);
    if (!is_data(self, &cells) || (cells.numbers == 0 && self->format != FORMAT_MATRIX))
        return learn_names(self, content, number, error);
    if (self->format != FORMAT_EDGES || !hold_if_counts(self, content, &cells, number))
        settle(self, &cells, number);
    return WEIR_OK;
}

int dialect_end(dialect *self, weir_error *error)
{
    if (self->format == FORMAT_MATRIX && !self->counts_line)
        return line_fault(error, 1, "no line with the size of the matrix follows");
    if (self->title_lines && !self->counts_line && !self->named_columns) {
        snprintf(error->message, sizeof error->message, "no line starts with an integer id");
        return WEIR_FAILED;
    }
    row cells;
    row_split((span){self->held, self->held + strlen(self->held)}, &cells);
    settle(self, &cells, self->counts_line);
    return WEIR_OK;
}
