/* The order of the steps that learn about a list, and its line of counts. */
#include "head.h"

#include "roles.h"

#include <string.h>

static void gather(head *self)
{
    numbered_line rest = self->lesson->body, line;
    while (self->count < HEAD_LINES && next_line(&rest, &line)) {
        if (self->count && line.text.start - self->lines[0].text.start >= HEAD_BYTES)
            break;
        if (has_content(line.text))
            self->lines[self->count++] = line;
    }
}

/* Counts are "VERTICES", "VERTICES EDGES" or "VERTICES VERTICES EDGES". */
static bool read_counts(span line, dialect *into)
{
    span content = line_content(line);
    uint64_t counts[3] = {0};
    row cells;
    row_split(content, &cells);
    if (cells.count == 0 || cells.count > 3 || span_length(content) >= sizeof into->held)
        return false;
    for (int i = 0; i < cells.count; i++)
        if (!read_count(cells.cells[i], &counts[i]))
            return false;
    if (cells.count == 3 && counts[0] != counts[1])
        return false;
    memcpy(into->held, content.start, span_length(content));
    into->vertices = counts[0];
    into->entries = counts[cells.count - 1];
    into->has_entries = cells.count > 1;
    return true;
}

/* Only the end of the file can tell counts from an edge, and by then names can no longer be given
 * ids. So among names it is settled here. */
static int hold_counts(head *self, bool *held)
{
    const input_options *options = self->lesson->options;
    dialect *spelling = &self->lesson->spelling, counted = *spelling;
    *held = false;
    if (self->first == self->count || options->counts == ANSWER_NO ||
        !read_counts(self->lines[self->first].text, &counted))
        return WEIR_OK;
    uint64_t line = self->lines[self->first].number;
    bool named = find_named_ends(&self->names).fit ||
                 (self->names.count && names_row_numbers(self->names.cells[0]));
    /* A header in a comment is the weaker word, so the option overrules it. */
    bool described = self->konect || (named && (self->first > 0 || options->counts == ANSWER_AUTO));
    if (options->counts == ANSWER_YES && !described) {
        *held = true;
    } else if (dialect_has_names(spelling) || options->ids == IDS_BIPARTITE) {
        if (!self->names.count && self->textual)
            return line_fault(self->lesson->error, line,
                              "'%s' may be counts or an edge; add --counts yes or --counts no",
                              counted.held);
    } else if (!described) {
        *spelling = counted;
        spelling->counts_line = line;
        *held = true;
    }
    return WEIR_OK;
}

/* A column of numbers with many gaps is not one of names. */
static bool is_number_or_missing(span cell)
{
    return is_number(cell) || is_special_number(cell) || span_length(cell) == 0;
}

static int learn_edges(head *self)
{
    dialect *spelling = &self->lesson->spelling;
    bool held;
    if (hold_counts(self, &held))
        return WEIR_FAILED;
    int model = self->first + (held && self->first + 1 < self->count);
    if (model < self->count) {
        row cells;
        head_split(self, model, &cells);
        spelling->cells = cells.count;
        spelling->numbers = cells.numbers;
        spelling->model_line = self->lines[model].number;
    }
    int body = self->first + held;
    self->first = model;
    if (learn_columns(self))
        return WEIR_FAILED;
    bool numeric = (!self->textual && !self->names.count) || model == self->count ||
                   (most_cells(self, spelling->source, is_number_or_missing) &&
                    most_cells(self, spelling->target, is_number_or_missing));
    spelling->ids = numeric || spelling->counts_line ? IDS_NUMBERS : IDS_NAMES;
    self->first = body;
    return WEIR_OK;
}

int learn_list(lesson *self)
{
    head top = {.lesson = self};
    dialect *spelling = &self->spelling;
    if (self->options->format == FORMAT_ADJACENCY)
        spelling->format = FORMAT_ADJACENCY;
    gather(&top);
    if (learn_remarks(&top))
        return WEIR_FAILED;
    if (top.count &&
        (learn_layout(&top) || (spelling->format == FORMAT_EDGES && learn_edges(&top))))
        return WEIR_FAILED;
    if (self->options->ids != IDS_AUTO)
        spelling->ids = self->options->ids;
    else if (dialect_has_names(spelling))
        lesson_note(self, "ids are names");
    if (dialect_has_names(spelling) && !spelling->separator && self->options->ids != IDS_BIPARTITE)
        spelling->separator = ' ';
    uint64_t last_taken = top.first ? top.lines[top.first - 1].number : 0;
    uint64_t body = top.first < top.count ? top.lines[top.first].number : last_taken + 1;
    /* Among names, a line before the first edge that starts with # may be one too. */
    if (dialect_has_names(spelling) && last_taken)
        body = last_taken + 1;
    for (numbered_line line; self->body.number < body && next_line(&self->body, &line);)
        continue;
    return WEIR_OK;
}
