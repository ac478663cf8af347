/* The layout of a list: its titles, header and separator, and whether its ids are names. */
#include "head.h"

#include "../attributes.h"
#include "roles.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { MOST_TITLE_LINES = 4 };

/* Names that have commas are more usual than names that have tabs, so the order matters. */
static const char SEPARATORS[] = "\t;,|";

static span without_attributes(const head *self, int index)
{
    span line = self->lines[index].text;
    if (self->lesson->spelling.attributes)
        attributes_cut(&line);
    return line;
}

/* ---- Lines of numbers. */

/* Names such as 10:20:30 split into numbers too, but then a cell holds the true separator. */
static bool starts_with_numbers(const head *self, int index)
{
    span content = line_content(without_attributes(self, index)), first;
    if (self->lesson->spelling.format == FORMAT_ADJACENCY)
        return list_next(&content, &first) && is_number(first);
    row cells;
    row_split(content, &cells);
    if (!is_number(row_cell(&cells, 0)) || (cells.count > 1 && !is_number(cells.cells[1])))
        return false;
    if (cells.count < 3 || !is_one_of(*cells.cells[0].end, ":-/"))
        return true;
    for (int i = 0; i < cells.count; i++)
        if (!is_number(cells.cells[i]) && looks_like_number(cells.cells[i]))
            return false;
    return true;
}

/* pandas calls columns 0, 1, 2 if they have no names. */
static bool has_numbered_names(span line)
{
    row cells;
    line.start += span_starts_with(line, "\"\"") ? 2 : 0;
    row_split(trim(line, SEPARATORS), &cells);
    for (int i = 0; i < cells.count; i++) {
        char name[16];
        snprintf(name, sizeof name, "%d", i);
        if (!span_is(cells.cells[i], name))
            return false;
    }
    return cells.count > 1;
}

/* Above lines of numbers, only the gap over the index tells such names from an edge. */
static bool is_numbered_header(const head *self, int index)
{
    span line = self->lines[index].text;
    if (span_starts_with(line, "\"\""))
        return has_numbered_names(line);
    if (index + 1 == self->count || !is_one_of(*line.start, " \t;,|") ||
        *self->lines[index + 1].text.start == *line.start || !has_numbered_names(line))
        return false;
    row names, cells;
    row_split(trim(line, SEPARATORS), &names);
    row_split(self->lines[index + 1].text, &cells);
    return *line.start != ' ' || cells.count == names.count + 1;
}

/* The index of the first line of numbers, if those that follow are mostly such; or else -1. */
static int find_numbers(const head *self)
{
    int first = 0, numeric = 0;
    while (first < self->count && first <= MOST_TITLE_LINES &&
           (!starts_with_numbers(self, first) || is_numbered_header(self, first)))
        first++;
    for (int i = first; i < self->count; i++)
        numeric += starts_with_numbers(self, i);
    if (first > MOST_TITLE_LINES || numeric == 0 || 2 * numeric < self->count - first)
        return -1;
    /* A damaged edge is no title. */
    for (int i = 0; i < first; i++)
        if (looks_like_number(trim(self->lines[i].text, "\"'([")) && !is_numbered_header(self, i))
            return i;
    return first;
}

/* ---- Separators. */

/* The comma of "ann bob 0,5" does not separate, and nor do those of "(0, 0) (0, 1)". */
static bool is_separated_by(span line, char separator)
{
    row cells, by_blanks;
    row_split_at(named_content(line), separator, &cells);
    row_split_at(named_content(line), ' ', &by_blanks);
    if (separator != ',')
        return cells.count > 1;
    int commas = 0;
    for (int i = 0; i < by_blanks.count; i++) {
        span cell = by_blanks.cells[i];
        if (by_blanks.count > 1 && (span_starts_with(cell, "(") || (i > 1 && is_number(cell))))
            commas += count_separators(cell, ',');
    }
    return cells.count > 1 && commas < count_separators(line, ',');
}

/* Runs of tabs either line the columns up or hold empty cells. */
static bool tabs_align(const head *self, span model)
{
    for (int i = self->first; i < self->count; i++) {
        span line = self->lines[i].text;
        if ((memmem(line.start, span_length(line), "\t\t", 2) || *line.start == '\t' ||
             memmem(model.start, span_length(model), "\t\t", 2)) &&
            count_separators(line, '\t') != count_separators(model, '\t'))
            return true;
    }
    return false;
}

/* The one that `model` shares with most lines of edges, or 0. */
static char find_separator(const head *self, span model)
{
    for (const char *separator = SEPARATORS; *separator; separator++) {
        if (!is_separated_by(model, *separator))
            continue;
        int lines = 0;
        for (int i = self->first; i < self->count; i++)
            lines += is_separated_by(without_attributes(self, i), *separator);
        if (2 * lines >= self->count - self->first &&
            (*separator != '\t' || !tabs_align(self, model)))
            return *separator;
    }
    return '\0';
}

/* ---- Headers. */

/* A header may be separated in another way than its lines. */
static void split_names(span line, char separator, row *names)
{
    if (separator) {
        row_split_at(line, separator, names);
        return;
    }
    const char *own = SEPARATORS;
    while (*own && !count_separators(line, *own))
        own++;
    if (*own)
        row_split_at(line, *own, names);
    else if (memmem(line.start, span_length(line), "::", 2) ||
             memmem(line.start, span_length(line), "->", 2))
        row_split(line_content(line), names);
    else
        row_split_at(named_content(line), ' ', names);
    int kept = 0;
    for (int i = 0; i < names->count; i++)
        if (span_length(names->cells[i]) || (i == 0 && *line.start == '"'))
            names->cells[kept++] = names->cells[i];
    names->count = kept;
}

/* Takes `line` for the header of the lines from `first` on, to see how that fits. */
static void try_header(head *self, numbered_line line, int first)
{
    self->first = first;
    self->header_line = line.number;
    self->lesson->spelling.separator = find_separator(self, line.text);
    split_names(line.text, self->lesson->spelling.separator, &self->names);
}

static void drop_header(head *self, int first)
{
    self->first = first;
    self->names.count = 0;
    self->header_line = 0;
    self->lesson->spelling.separator = '\0';
}

/* The cells of the last line, which is the surest to be an edge. */
static int edge_cells(const head *self, bool numeric)
{
    row cells;
    span line = without_attributes(self, self->count - 1);
    char separator = self->lesson->spelling.separator;
    if (separator || !numeric)
        row_split_at(named_content(line), separator ? separator : ' ', &cells);
    else
        row_split(line_content(line), &cells);
    return cells.count;
}

/* Whether one of the first two names comes again as a vertex, or is like one: n1 and n27. */
static bool names_recur(const head *self)
{
    char separator = self->lesson->spelling.separator;
    row cells;
    for (int i = self->first; i < self->count; i++) {
        row_split_at(named_content(without_attributes(self, i)), separator ? separator : ' ',
                     &cells);
        for (int pair = 0; pair < 4; pair++) {
            span name = trim(row_cell(&self->names, pair / 2), "0123456789");
            if (span_length(name) &&
                spans_equal(name, trim(row_cell(&cells, pair % 2), "0123456789")))
                return true;
        }
    }
    return false;
}

static bool has_chosen_name(const head *self)
{
    const char *columns = self->lesson->options->columns;
    row chosen;
    if (!columns)
        return false;
    row_split_at((span){columns, columns + strlen(columns)}, ',', &chosen);
    for (int i = 0; i < chosen.count; i++)
        for (int column = 0; !is_number(chosen.cells[i]) && column < self->names.count; column++)
            if (spans_equal(chosen.cells[i], self->names.cells[column]))
                return true;
    return false;
}

/* Words that only blanks separate may be a title such as "Roads from north to south". */
static bool names_the_ends(const head *self, bool numeric)
{
    if (!self->lesson->spelling.separator && self->first < self->count &&
        self->names.count > edge_cells(self, numeric))
        return false;
    if (has_chosen_name(self))
        return true;
    fit found = find_named_ends(&self->names).fit;
    if (numeric || found == FIT_NONE)
        return found != FIT_NONE;
    return self->names.numbers == 0 && (found >= FIT_WITH_ID || !names_recur(self));
}

static bool find_telling_header(head *self, int lines, bool numeric)
{
    for (int i = 0; i < lines && i < self->count; i++) {
        try_header(self, self->lines[i], numeric ? lines : i + 1);
        if (names_the_ends(self, numeric))
            return true;
    }
    return false;
}

/* NumPy and SNAP put the header in a comment. */
static void find_commented_header(head *self, bool numeric)
{
    numbered_line line = {trim(self->last_comment.text, "#%"), self->last_comment.number};
    if (line.number && self->count) {
        try_header(self, line, 0);
        if (self->names.count == edge_cells(self, numeric) && names_the_ends(self, numeric))
            return;
    }
    drop_header(self, 0);
}

/* Many lists start with the edge from 0 to 1, but then one of the two mostly comes again. */
static bool may_be_numbered_header(const head *self)
{
    span line = self->lines[0].text;
    if (self->count < 2 || memchr(line.start, ' ', span_length(line)) || !has_numbered_names(line))
        return false;
    if (span_length(line) > strlen("0,1"))
        return true;
    row cells;
    for (int i = 1; i < self->count; i++) {
        head_split(self, i, &cells);
        if (span_is_any(row_cell(&cells, 0), "0 1") || span_is_any(row_cell(&cells, 1), "0 1"))
            return false;
    }
    return true;
}

static void note_first_edge(const head *self)
{
    lesson_note(self->lesson, "took line %" PRIu64 " as an edge, not as a header (see --header)",
                self->lines[0].number);
}

static void find_header_of_numbers(head *self, int first)
{
    if (first == 0) {
        find_commented_header(self, true);
        if (!self->names.count && may_be_numbered_header(self))
            note_first_edge(self);
    } else if (!find_telling_header(self, first, true)) {
        int missing = edge_cells(self, true) - self->names.count;
        if (self->names.count < 2 || missing > 1 ||
            (missing < 0 && !self->lesson->spelling.separator))
            drop_header(self, first);
    }
}

/* Among names, a first line is a header if it has a word above a column of numbers. */
static int find_header_of_names(head *self)
{
    if (find_telling_header(self, MOST_TITLE_LINES, false))
        return WEIR_OK;
    try_header(self, (numbered_line){without_attributes(self, 0), self->lines[0].number}, 1);
    if (has_numbered_names(self->lines[0].text))
        return WEIR_OK;
    bool delimited = self->lesson->spelling.separator,
         edge = self->lesson->spelling.attributes || self->names.numbers > 0;
    for (int column = 0; column < self->names.count && !edge; column++) {
        self->lesson->spelling.separator = delimited ? self->lesson->spelling.separator : ' ';
        if (most_cells(self, column, is_number))
            return WEIR_OK;
    }
    if (!edge && self->count > 1 && !names_recur(self)) {
        if (delimited)
            return line_fault(self->lesson->error, self->lines[0].number,
                              "'%.*s' may be a header or an edge; add --header yes or --header no",
                              SPAN_SHOWN(self->lines[0].text));
        note_first_edge(self);
    }
    find_commented_header(self, false);
    return WEIR_OK;
}

static int find_header(head *self, int first_numbers)
{
    answer given = self->lesson->options->header;
    if (given == ANSWER_YES)
        try_header(self, self->lines[0], 1);
    else if (given == ANSWER_NO)
        drop_header(self, 0);
    else if (first_numbers >= 0)
        find_header_of_numbers(self, first_numbers);
    else
        return find_header_of_names(self);
    return WEIR_OK;
}

static bool has_attributes(const head *self)
{
    span first = self->lines[0].text, last = self->lines[self->count - 1].text;
    return span_length(attributes_cut(&first)) && span_length(attributes_cut(&last)) &&
           span_length(first);
}

static void note_titles(const head *self)
{
    int titles = self->first - (self->header_line >= self->lines[0].number);
    if (titles > 0 && self->lesson->options->header == ANSWER_AUTO)
        lesson_note(self->lesson, "skipped %d line%s of titles", titles, titles > 1 ? "s" : "");
}

int learn_layout(head *self)
{
    dialect *spelling = &self->lesson->spelling;
    const input_options *options = self->lesson->options;
    spelling->attributes = spelling->format == FORMAT_EDGES && has_attributes(self);
    int first_numbers = find_numbers(self);
    self->textual = first_numbers < 0;
    if (refuse_other_formats(self))
        return WEIR_FAILED;
    /* Until the columns are known, this only says how to split lines. */
    bool textual = self->textual || options->ids == IDS_NAMES;
    spelling->ids = textual ? IDS_NAMES : IDS_NUMBERS;
    if (spelling->format == FORMAT_ADJACENCY)
        self->first = options->header == ANSWER_AUTO && first_numbers > 0
                          ? first_numbers
                          : options->header == ANSWER_YES;
    else if (find_header(self, first_numbers))
        return WEIR_FAILED;
    if (textual && !spelling->separator)
        spelling->separator = find_separator(self, without_attributes(self, self->count - 1));
    if (textual && !spelling->separator)
        spelling->separator = ' ';
    if (self->names.count && self->first > 0)
        snprintf(spelling->header, sizeof spelling->header, "%.*s",
                 (int)span_length(self->lines[self->first - 1].text),
                 self->lines[self->first - 1].text.start);
    note_titles(self);
    return WEIR_OK;
}
