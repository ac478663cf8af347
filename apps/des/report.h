/* What the readers have to tell the user about a file. */
#ifndef APPS_DES_REPORT_H
#define APPS_DES_REPORT_H

#include <stdbool.h>
#include <stdio.h>
#include <weir/status.h>

typedef struct des_report {
    const char *name; /* of the file, with which each message starts */
    FILE *notes;      /* or NULL, to drop them */
    weir_error error;
} des_report;

/* Sets `error`, and returns false. */
bool des_refuse(des_report *report, const char *format, ...) WEIR_PRINTF(2, 3);

/* Prints a line of some kind: "note" or "warning". */
void des_tell(const des_report *report, const char *kind, const char *format, ...)
    WEIR_PRINTF(3, 4);

#endif
