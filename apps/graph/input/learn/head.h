/* The first lines of a list, and the steps that learn from them. */
#ifndef APPS_GRAPH_HEAD_H
#define APPS_GRAPH_HEAD_H

#include "learn.h"

typedef struct head {
    lesson *lesson;
    numbered_line lines[HEAD_LINES]; /* those with content */
    int count;
    int first; /* of those that come after titles, header and counts */

    bool textual; /* most lines do not start with two numbers */
    row names;    /* of the columns; none without a header */
    uint64_t header_line;

    /* What the comments say. */
    numbered_line last_comment; /* before the first number */
    bool konect;
    bool no_lengths; /* a third column counts edges */
} head;

/* remarks.c: reads what the comments and titles say of the graph. */
int learn_remarks(head *self);

/* remarks.c: fails, naming the format, if the file is a graph in one that is not read. */
int refuse_other_formats(const head *self);

/* header.c: settles titles, header, separator, and whether ids are names. */
int learn_layout(head *self);

/* rows.c: gives a column of row labels an empty name if it has none, and refuses matrices. */
int learn_rows(head *self);

/* rows.c: whether the first column could number the rows. That of the path 1 2, 2 3... does not. */
typedef enum row_labels { LABELS_NONE, LABELS_DISTINCT, LABELS_COUNTING } row_labels;
row_labels survey_first_column(const head *self);

/* columns.c: settles which column is what. */
int learn_columns(head *self);

/* weights.c: settles the weight's column or attribute unless that is `chosen`, and its decimal
 * mark. */
int learn_weights(head *self, bool chosen);

/* Splits the line with this index, and returns its dictionary. */
static inline span head_split(const head *self, int index, row *cells)
{
    return dialect_split(&self->lesson->spelling, self->lines[index].text, cells);
}

/* columns.c: whether most lines of edges have a cell in the column that passes the test. */
bool most_cells(const head *self, int column, bool (*test)(span cell));

#endif
