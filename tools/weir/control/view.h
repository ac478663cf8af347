/* A status as a screen of text. */
#ifndef TOOLS_WEIR_CONTROL_VIEW_H
#define TOOLS_WEIR_CONTROL_VIEW_H

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

struct view {
    FILE *out;
    int rows, columns;
    bool on_screen; /* drawn over the last one, with headings picked out */
};

void view_draw(const struct view *view, const json_t *status);

#endif
