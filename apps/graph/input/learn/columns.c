/* Which columns of an edge list hold the source and the target. */
#include "head.h"

#include "roles.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

bool most_cells(const head *self, int column, bool (*test)(span cell))
{
    int passed = 0, lines = self->count - self->first;
    row cells;
    for (int i = self->first; i < self->count; i++) {
        head_split(self, i, &cells);
        passed += test(line_content(row_cell(&cells, column)));
    }
    return passed > 0 && 2 * passed >= lines;
}

static int unclear(const head *self, const char *why)
{
    return line_fault(
        self->lesson->error,
        self->header_line ? self->header_line : self->lines[self->first].number,
        "the columns are unclear: %s; choose them with --columns SOURCE,TARGET[,WEIGHT]", why);
}

/* ---- By the option. */

static int find_chosen(const head *self, span choice, int *column)
{
    const dialect *spelling = &self->lesson->spelling;
    uint64_t line = self->header_line ? self->header_line : spelling->model_line, number;
    if (read_count(choice, &number)) {
        *column = (int)number - 1;
        int known = spelling->cells > self->names.count ? spelling->cells : self->names.count;
        if (number >= 1 && number <= (uint64_t)known)
            return WEIR_OK;
        return line_fault(self->lesson->error, line,
                          "--columns asks for column %" PRIu64 ", but they run from 1 to %d",
                          number, known);
    }
    int (*const comparisons[])(const char *, const char *, size_t) = {strncmp, strncasecmp};
    for (size_t way = 0; way < 2; way++)
        for (*column = 0; *column < self->names.count; ++*column)
            if (span_length(self->names.cells[*column]) == span_length(choice) &&
                comparisons[way](self->names.cells[*column].start, choice.start,
                                 span_length(choice)) == 0)
                return WEIR_OK;
    return line_fault(self->lesson->error, line, "--columns asks for '%.*s', but %s",
                      SPAN_SHOWN(choice),
                      self->names.count ? "the header has no such name"
                                        : "there is no header; give numbers from 1");
}

static int choose_as_asked(head *self)
{
    dialect *spelling = &self->lesson->spelling;
    const char *columns = self->lesson->options->columns;
    row chosen;
    row_split_at((span){columns, columns + strlen(columns)}, ',', &chosen);
    spelling->chosen_columns = true;
    if (find_chosen(self, row_cell(&chosen, 0), &spelling->source) ||
        find_chosen(self, row_cell(&chosen, 1), &spelling->target))
        return WEIR_FAILED;
    span weight = row_cell(&chosen, 2);
    if (spelling->attributes && !is_number(weight))
        snprintf(spelling->weight_key, sizeof spelling->weight_key, "%.*s",
                 (int)span_length(weight), weight.start);
    else if (chosen.count > 2)
        return find_chosen(self, weight, &spelling->weight);
    return WEIR_OK;
}

/* ---- By position. */

static int check_without_header(const head *self)
{
    const dialect *spelling = &self->lesson->spelling;
    if (dialect_has_names(spelling) && spelling->cells > 2 &&
        !most_cells(self, 2, looks_like_number))
        return line_fault(self->lesson->error, spelling->model_line,
                          "%d names on a line; quote names that have blanks, choose two with "
                          "--columns, or for adjacency lists add --format adjacency",
                          spelling->cells);
    return WEIR_OK;
}

static int choose_by_position(head *self)
{
    dialect *spelling = &self->lesson->spelling;
    const row *names = &self->names;
    int ends[2] = {0, 1}, found = 0;
    for (int column = 0; column < names->count && found < 2; column++)
        if (!names_row_numbers(names->cells[column]) &&
            rate_weight_name(names->cells[column]) < EXACT_WEIGHT_NAME)
            ends[found++] = column;
    if (names->count && found < 2)
        return unclear(self, "no two are named as a source and a target");
    spelling->source = ends[0];
    spelling->target = ends[1];
    for (int column = 0; column < names->count; column++)
        for (int end = 0; end < 2; end++)
            if (column != ends[end] && names_an_end(names->cells[column], end == 0))
                return unclear(self, "only one of the source and the target is named");
    int next = ends[1] + 1;
    if (most_cells(self, next, is_id) && !rate_weight_name(row_cell(names, next))) {
        if (names_a_time(row_cell(names, ends[0])))
            return unclear(self, "the first may be a time or the source");
        if (names->count && may_name_row_numbers(names->cells[ends[0]]) &&
            !span_is(names->cells[ends[1]], "y") && (ends[0] > 0 || survey_first_column(self)))
            return unclear(self, "the first may number the rows or be the source");
        if (!most_cells(self, ends[0], is_number) && most_cells(self, ends[1], is_id))
            return unclear(self, "the first may be a label or the source");
    }
    return names->count || self->first == self->count ? WEIR_OK : check_without_header(self);
}

/* ---- The rest. */

static bool is_direction(span cell)
{
    return span_is_any(cell, "directed undirected mutual");
}

/* Gephi has a column that says of each edge whether it is directed. */
static void find_directions(head *self)
{
    lesson *learnt = self->lesson;
    for (int column = 0; column < self->names.count && !learnt->options->directed; column++) {
        if (span_is_any(self->names.cells[column], "type direction") &&
            most_cells(self, column, is_direction)) {
            learnt->spelling.kind = column;
            lesson_note(learnt, "edges are undirected where column %d says so (see --directed)",
                        column + 1);
            return;
        }
    }
}

static void note_columns(const head *self, fit ends)
{
    const dialect *spelling = &self->lesson->spelling;
    const row *names = &self->names;
    bool weighted = spelling->weight != NO_COLUMN;
    bool plain = names->count
                     ? ends >= FIT_WITH_ID && spelling->cells <= 2 + weighted &&
                           (!weighted || rate_weight_name(row_cell(names, spelling->weight)) >=
                                             EXACT_WEIGHT_NAME)
                     : spelling->cells <= 2 + weighted;
    const int columns[] = {spelling->source, spelling->target, spelling->weight};
    char shown[3][64];
    for (int i = 0; i < 3; i++) {
        span name = row_cell(names, columns[i]);
        snprintf(shown[i], sizeof shown[i], span_length(name) ? "column %d '%.*s'" : "column %d",
                 columns[i] + 1, SPAN_SHOWN(name));
    }
    if (!plain && !self->lesson->options->columns)
        lesson_note(self->lesson, "edges go from %s to %s%s%s (see --columns)", shown[0], shown[1],
                    !spelling->wants_weights || spelling->weight_key[0] ? ""
                    : weighted                                          ? ", with weights in "
                                                                        : ", and each weighs 1",
                    spelling->wants_weights && weighted ? shown[2] : "");
    if (self->lesson->options->columns && spelling->wants_weights &&
        !dialect_has_weights(spelling) && (spelling->cells > 2 || spelling->attributes))
        lesson_note(self->lesson, "each edge weighs 1, since --columns names no weight");
    if (weighted && !spelling->wants_weights)
        lesson_note(self->lesson, "ignored the weights in %s", shown[2]);
}

int learn_columns(head *self)
{
    dialect *spelling = &self->lesson->spelling;
    bool asked = self->lesson->options->columns;
    if (self->names.count >= MOST_CELLS)
        return line_fault(self->lesson->error, self->header_line,
                          "more than the limit of %d columns", MOST_CELLS - 1);
    if (learn_rows(self))
        return WEIR_FAILED;
    spelling->header_cells = self->names.count;
    named_ends ends = find_named_ends(&self->names);
    if (!asked && ends.tied)
        return unclear(self, "several are named like a source or a target");
    if (!asked && ends.fit) {
        spelling->source = ends.source;
        spelling->target = ends.target;
        spelling->chosen_columns = true;
    } else if (asked ? choose_as_asked(self) : choose_by_position(self)) {
        return WEIR_FAILED;
    }
    if (learn_weights(self, asked))
        return WEIR_FAILED;
    note_columns(self, ends.fit);
    find_directions(self);
    return WEIR_OK;
}
