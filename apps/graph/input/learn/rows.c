/* Columns that label a table's rows, as pandas and R write them, and tables that are matrices. */
#include "head.h"

#include <string.h>

enum {
    WIDEST_LIST = 64, /* no edge list without a header is this wide, but a matrix is */
    /* Among this many edges of a graph, some nearly always share their source. */
    TELLING_ROWS = 8
};

/* ---- Row numbers. */

row_labels survey_first_column(const head *self)
{
    uint64_t numbers[HEAD_LINES], next;
    bool counting = true, chain = true;
    int rows = self->count - self->first;
    row cells;
    for (int i = 0; i < rows; i++) {
        head_split(self, self->first + i, &cells);
        if (cells.count != self->lesson->spelling.cells ||
            !read_count(row_cell(&cells, 0), &numbers[i]))
            return LABELS_NONE;
        for (int before = 0; before < i; before++)
            if (numbers[before] == numbers[i])
                return LABELS_NONE;
        counting &= numbers[0] <= 1 && numbers[i] == numbers[0] + (uint64_t)i;
        chain &= read_count(row_cell(&cells, 1), &next) && next == numbers[i] + 1;
    }
    return chain ? LABELS_NONE : counting ? LABELS_COUNTING : LABELS_DISTINCT;
}

static bool next_two_are_names(const head *self)
{
    return self->lesson->spelling.cells > 2 && !most_cells(self, 1, is_number) &&
           !most_cells(self, 2, is_number);
}

static bool starts_quoted(const head *self, int index)
{
    return *trim(self->lines[index].text, "").start == '"';
}

static bool chooses_by_number(const char *columns)
{
    return columns && !columns[strspn(columns, "0123456789, ")];
}

/* R's write.table has no name above its row names, and by default quotes both. pandas leaves a
 * blank there. Without such a sign, the name that is missing may as well be that of the weights. */
static int name_row_labels(head *self)
{
    row *names = &self->names;
    row_labels labels = survey_first_column(self);
    bool named = labels && next_two_are_names(self);
    bool numbered = labels && most_cells(self, 1, is_id) && most_cells(self, 2, is_id);
    bool indented = *self->lines[self->first - 1].text.start == ' ' &&
                    *self->lines[self->first].text.start != ' ';
    if ((starts_quoted(self, self->first - 1) && starts_quoted(self, self->first)) || named ||
        (numbered && indented)) {
        memmove(names->cells + 1, names->cells, (size_t)names->count++ * sizeof *names->cells);
        names->cells[0].end = names->cells[0].start;
        return WEIR_OK;
    }
    bool likely =
        labels == LABELS_COUNTING || names->count > 2 || self->count - self->first >= TELLING_ROWS;
    if (!numbered || !likely || chooses_by_number(self->lesson->options->columns))
        return WEIR_OK;
    return line_fault(self->lesson->error, self->header_line,
                      "the columns are unclear: there is one more of them than of names; add "
                      "--columns %s if the first numbers the rows, or else --columns 1,2,3",
                      names->count > 2 ? "2,3,4" : "2,3");
}

/* A list in which each vertex has one edge looks the same, so numbers alone only draw a note. */
static int check_unnamed_labels(const head *self)
{
    const dialect *spelling = &self->lesson->spelling;
    row_labels labels = spelling->cells > 2 ? survey_first_column(self) : LABELS_NONE;
    if (!labels)
        return WEIR_OK;
    const char *others = spelling->cells > 3 ? "2,3,4" : "2,3";
    span line = self->lines[self->first].text;
    bool numbered = most_cells(self, 1, is_id) && most_cells(self, 2, is_id);
    bool quoted_alone =
        starts_quoted(self, self->first) && memrchr(line.start, '"', span_length(line)) ==
                                                memchr(line.start + 1, '"', span_length(line) - 1);
    if (next_two_are_names(self) || (numbered && quoted_alone))
        return line_fault(self->lesson->error, spelling->model_line,
                          "the columns are unclear: add --columns %s if the first numbers the "
                          "rows, or else --columns 1,2,3",
                          others);
    if (numbered && labels == LABELS_COUNTING && self->count - self->first > 1)
        lesson_note(self->lesson,
                    "took column 1 as sources; if it numbers the rows, add --columns %s", others);
    return WEIR_OK;
}

/* ---- Matrices. */

/* A square table with zeros on its diagonal, or of only zeros and ones. One of three lines is as
 * likely to be edges with weights, unless it is symmetric. */
static bool is_square_matrix(const head *self)
{
    int size = self->count;
    if (size < 3 || size != self->lesson->spelling.numbers || self->lesson->spelling.cells != size)
        return false;
    bool zero_diagonal = true, binary = true;
    double corner[3][3] = {0};
    row cells;
    for (int i = 0; i < size; i++) {
        head_split(self, i, &cells);
        for (int j = 0; j < size; j++) {
            double value = -1;
            read_weight(row_cell(&cells, j), DECIMAL_POINT, &value);
            zero_diagonal &= i != j || value == 0;
            binary &= value == 0 || value == 1;
            if (i < 3 && j < 3)
                corner[i][j] = value;
        }
    }
    bool symmetric = corner[0][1] == corner[1][0] && corner[0][2] == corner[2][0] &&
                     corner[1][2] == corner[2][1];
    return size == 3 ? zero_diagonal && symmetric : zero_diagonal || binary;
}

static bool is_bare_matrix(const head *self)
{
    const dialect *spelling = &self->lesson->spelling;
    bool wide = spelling->numbers >= WIDEST_LIST || (spelling->numbers > 4 && self->count == 2);
    bool regular = most_cells(self, spelling->cells - 1, is_number) &&
                   !most_cells(self, spelling->cells, is_number);
    return regular && (wide || is_square_matrix(self));
}

/* Its rows have the names of its columns. So have those of three edges from pandas: 0, 1 and 2. */
static bool is_labelled_matrix(const head *self)
{
    int size = self->count - self->first;
    if (size < 2 || self->names.count != size + 1 || (size < 4 && self->names.numbers))
        return false;
    row cells;
    for (int i = 0; i < size; i++) {
        head_split(self, self->first + i, &cells);
        if (!spans_equal(row_cell(&cells, 0), self->names.cells[i + 1]))
            return false;
    }
    return true;
}

int learn_rows(head *self)
{
    const row *names = &self->names;
    if (self->first == self->count)
        return WEIR_OK;
    if (names->count >= 2 && names->count + 1 == self->lesson->spelling.cells && self->first > 0 &&
        name_row_labels(self))
        return WEIR_FAILED;
    if (self->lesson->options->columns)
        return WEIR_OK;
    if (names->count ? is_labelled_matrix(self) : is_bare_matrix(self))
        return line_fault(self->lesson->error, self->lines[0].number,
                          "this looks like a matrix, which is not read; write one edge on each "
                          "line, or if that is so already, choose their columns with --columns");
    return names->count ? WEIR_OK : check_unnamed_labels(self);
}
