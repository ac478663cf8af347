/* Learning a file's dialect from its first lines and the user's options.
 *
 * Whatever is chosen here without certainty goes in the note, and what could as well be read
 * another way is refused with the option that settles it. */
#ifndef APPS_GRAPH_LEARN_H
#define APPS_GRAPH_LEARN_H

#include "../dialect.h"

typedef enum answer { ANSWER_AUTO, ANSWER_YES, ANSWER_NO } answer;

/* All zero leaves everything to the file. */
typedef struct input_options {
    format format;
    id_kind ids;
    answer counts, header;
    decimal_mark decimal;
    const char *columns; /* "SOURCE,TARGET[,WEIGHT]" */
    bool directed;       /* whatever a list says of itself */
    bool both_ways;      /* edges will be followed both ways in any case */
    bool wants_weights;
} input_options;

enum { HEAD_LINES = 1000, HEAD_BYTES = 1 << 20, NOTE_SIZE = 640 };

typedef struct numbered_line {
    span text; /* without its line feed */
    uint64_t number;
} numbered_line;

/* What was learnt. */
typedef struct lesson {
    const input_options *options;
    weir_error *error; /* failures are described without the name of the file */
    dialect spelling;
    char note[NOTE_SIZE]; /* how the file is read, or empty if there was no choice */
    numbered_line body;   /* the rest of the text, from the first line that is left to parse */
} lesson;

/* `text` is the start of the file, in whole lines. */
void lesson_start(lesson *self, const input_options *options, span text, weir_error *error);

/* Adds a clause to the note. */
void lesson_note(lesson *self, const char *format, ...) WEIR_PRINTF(2, 3);

/* Takes the next line off the text. Returns false at its end. */
bool next_line(numbered_line *rest, numbered_line *line);

/* Whether a line is more than a comment, blanks or separators. */
bool has_content(span line);

/* Matrix Market and DIMACS. Returns WEIR_END if the file is neither. */
int learn_declared(lesson *self);

/* Edge lists and adjacency lists. It looks at HEAD_LINES lines with content, or at those that start
 * within HEAD_BYTES of the first. */
int learn_list(lesson *self);

#endif
