/* Formats whose first lines declare them, with their counts: Matrix Market and DIMACS. */
#include "learn.h"

#include "../../shard/message.h"

#include <inttypes.h>

static int declare_counts(lesson *self, uint64_t line, uint64_t vertices, uint64_t entries)
{
    dialect *spelling = &self->spelling;
    if (self->options->columns || self->options->ids > IDS_NUMBERS)
        return line_fault(self->error, line, "%s files take neither --columns nor --ids",
                          spelling->format == FORMAT_MATRIX ? "Matrix Market" : "DIMACS");
    if (vertices > MOST_VERTICES)
        return line_fault(self->error, line, "more than the limit of %u vertices", MOST_VERTICES);
    spelling->counts_line = line;
    spelling->vertices = vertices;
    spelling->entries = entries;
    spelling->has_entries = spelling->chosen_columns = true;
    spelling->numbers = spelling->weight == NO_COLUMN ? 2 : 3;
    if (spelling->weight != NO_COLUMN && !spelling->wants_weights)
        lesson_note(self, "ignored the weights");
    return WEIR_OK;
}

/* ---- Matrix Market. */

static int learn_size(lesson *self)
{
    numbered_line line;
    do
        if (!next_line(&self->body, &line))
            return line_fault(self->error, 1, "no line with the size of the matrix follows");
    while (!has_content(line.text));
    row cells;
    row_split(line_content(line.text), &cells);
    uint64_t rows, columns, entries;
    if (cells.count != 3 || !read_count(cells.cells[0], &rows) ||
        !read_count(cells.cells[1], &columns) || !read_count(cells.cells[2], &entries))
        return line_fault(self->error, line.number,
                          "expected the numbers of rows, columns and entries");
    if (rows != columns)
        return line_fault(self->error, line.number,
                          "the matrix is %" PRIu64 " by %" PRIu64 ", but a graph's is square", rows,
                          columns);
    return declare_counts(self, line.number, rows, entries);
}

static int learn_matrix(lesson *self, span banner, uint64_t number)
{
    dialect *spelling = &self->spelling;
    bool coordinate = false, pattern = false;
    for (span word; list_next(&banner, &word);) {
        bool skew = span_starts_with(word, "skew");
        coordinate |= span_starts_with(word, "coordinate");
        pattern |= span_starts_with(word, "pattern");
        spelling->symmetric |=
            skew || span_starts_with(word, "symmetric") || span_starts_with(word, "herm");
        if (spelling->wants_weights && (skew || span_starts_with(word, "complex")))
            return line_fault(self->error, number, "the entries of a %.*s matrix are not lengths",
                              SPAN_SHOWN(word));
    }
    if (!coordinate)
        return line_fault(self->error, number, "only Matrix Market's coordinate format is read");
    spelling->format = FORMAT_MATRIX;
    spelling->weight = pattern ? NO_COLUMN : 2;
    return learn_size(self);
}

/* ---- DIMACS: "p PROBLEM VERTICES EDGES". */

static const struct problem {
    const char *names;
    char letter;
    bool undirected;
    int weight;
} problems[] = {
    {"sp", 'a', false, 2},
    {"max", 'a', false, 2},
    {"asn", 'a', false, 2},
    {"min", 'a', false, 4},
    {"edge edges col clq", 'e', true, NO_COLUMN},
    {"tw td ds cep", '\0', true, NO_COLUMN}, /* of the PACE challenges */
};

/* Some undirected graphs give a weight, though the format has none. */
static bool first_edge_has_weight(const lesson *self)
{
    numbered_line rest = self->body, line;
    row cells;
    while (next_line(&rest, &line)) {
        row_split_at(line_content(line.text), ' ', &cells);
        if (span_is(row_cell(&cells, 0), "e"))
            return cells.numbers > 2;
    }
    return false;
}

static int learn_dimacs(lesson *self, const row *cells, uint64_t number)
{
    dialect *spelling = &self->spelling;
    const struct problem *problem = problems, *end = problems + sizeof problems / sizeof *problems;
    span name = cells->cells[1];
    uint64_t vertices, entries;
    if (!read_count(cells->cells[2], &vertices) || !read_count(cells->cells[3], &entries))
        return line_fault(self->error, number, "expected DIMACS's numbers of vertices and edges");
    while (problem < end && !span_is_any(name, problem->names))
        problem++;
    if (problem == end)
        return line_fault(self->error, number,
                          "the DIMACS problem '%.*s' is not a graph that is read",
                          SPAN_SHOWN(name));
    if (spelling->wants_weights && span_is(name, "max"))
        return line_fault(self->error, number,
                          "the capacities of a DIMACS flow problem are not lengths");
    spelling->format = FORMAT_DIMACS;
    spelling->letter = problem->letter;
    spelling->symmetric = problem->undirected;
    spelling->weight = problem->letter == 'e' && first_edge_has_weight(self) ? 2 : problem->weight;
    lesson_note(self, "read as DIMACS, %s", problem->undirected ? "undirected" : "directed");
    return declare_counts(self, number, vertices, entries);
}

int learn_declared(lesson *self)
{
    numbered_line start = self->body, line;
    bool only_comments = true;
    for (int seen = 0; seen < HEAD_LINES && next_line(&self->body, &line);) {
        span rest = line.text, first;
        if (!list_next(&rest, &first))
            continue;
        if (span_starts_with(first, "%%MatrixMarket") || span_starts_with(first, "%MatrixMarket"))
            return learn_matrix(self, rest, line.number);
        if (looks_like_number(first))
            break;
        row cells;
        row_split_at(line_content(line.text), ' ', &cells);
        if (only_comments && cells.count == 4 && span_is(first, "p") && cells.numbers == 2 &&
            !looks_like_number(cells.cells[1]))
            return learn_dimacs(self, &cells, line.number);
        seen += cells.count > 0;
        only_comments &= cells.count == 0 || is_one_of(*first.start, "cC");
    }
    self->body = start;
    return WEIR_END;
}
