/* Warnings about a recording. One with thousands of captures could give as many. */
#ifndef APPS_MTI_WARNINGS_H
#define APPS_MTI_WARNINGS_H

#include "radar.h"

#include <stdio.h>

enum { MTI_MOST_WARNINGS = 20 };

typedef struct mti_warnings {
    const char *name; /* of the file */
    FILE *output;     /* or NULL, to drop them */
    size_t count;
    char (*kept)[MTI_PROBLEM_SIZE]; /* NULL, or room for a copy of each that is printed */
} mti_warnings;

/* Prints one line, unless MTI_MOST_WARNINGS have been printed. */
void mti_warn(mti_warnings *warnings, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
