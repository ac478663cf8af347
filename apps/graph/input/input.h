/* Reading a graph's file: settles its dialect, and then gives its body a piece at a time. */
#ifndef APPS_GRAPH_INPUT_H
#define APPS_GRAPH_INPUT_H

#include "learn/learn.h"
#include "parse.h"

#include <weir/text.h>

/* Set the first two members, and zero the rest. */
typedef struct input {
    const char *name; /* for messages */
    weir_text *text;

    lesson learnt;
    buffer held; /* the text that it took to learn that */
    bool ended;  /* all of it is held */

    /* A METIS graph has no body to give, but is here whole. It has weights if they are wanted. */
    buffer ends, weights;
} input;

int input_start(input *self, const input_options *options, weir_error *error);

typedef struct piece {
    span lines; /* each ends in a line feed; they last until the next call */
    uint64_t first, count;
} piece;

/* Returns WEIR_END after the last piece. */
int input_next(input *self, piece *next, weir_error *error);

void input_clear(input *self);

/* Puts the file's name before the message, and returns WEIR_FAILED. */
int name_fault(const char *name, weir_error *error);

#endif
