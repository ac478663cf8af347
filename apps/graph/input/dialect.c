#include "dialect.h"

#include "attributes.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

int line_fault(weir_error *error, uint64_t line, const char *format, ...)
{
    int used = snprintf(error->message, sizeof error->message, "line %" PRIu64 ": ", line);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message + used, sizeof error->message - (size_t)used, format, arguments);
    va_end(arguments);
    return WEIR_FAILED;
}

/* As under the header of a table in Markdown, or from a database's shell. */
static bool is_rule(span text)
{
    return span_length(text) >= 3 && span_length(trim(text, "-=+|:")) == 0;
}

/* A name may be "C#" or "Team #1", so within a line a comment needs a blank on each side. */
span named_content(span line)
{
    span text = trim(line, "");
    if ((text.start < text.end && is_one_of(*text.start, "#%")) || is_rule(text))
        return (span){line.start, line.start};
    for (const char *at = line.start; (at = memchr(at, '#', (size_t)(line.end - at))); at++)
        if (is_one_of(at[-1], " \t") && (at + 1 == line.end || is_one_of(at[1], " \t")) &&
            count_separators((span){line.start, at + 1}, '#') >
                count_separators((span){line.start, at}, '#'))
            return (span){line.start, at};
    return line;
}

/* In a table of numbers, a # before another separator is in a cell of text, as in "Team # 1". */
static span table_content(span line, char separator)
{
    span content = named_content(line);
    bool in_cell =
        span_length(content) && memchr(content.end, separator, (size_t)(line.end - content.end));
    return in_cell ? line : content;
}

span dialect_split(const dialect *spelling, span line, row *cells)
{
    span attributes = spelling->attributes ? attributes_cut(&line) : (span){line.end, line.end};
    char separator = spelling->separator;
    if (dialect_has_names(spelling) && separator)
        row_split_at(named_content(line), separator, cells);
    else if (separator && memchr(line.start, separator, span_length(line)))
        row_split_at(table_content(line, separator), separator, cells);
    else
        row_split(line_content(line), cells);
    return attributes;
}

int dialect_check_entries(const dialect *spelling, uint64_t entries, weir_error *error)
{
    /* Files of undirected DIMACS graphs often count each edge in both directions. */
    if (entries == spelling->entries ||
        (spelling->letter == 'e' && 2 * entries == spelling->entries))
        return WEIR_OK;
    return line_fault(error, spelling->counts_line,
                      "promises %" PRIu64 " entries, but %" PRIu64 " follow", spelling->entries,
                      entries);
}
