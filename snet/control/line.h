/* The progress line: one line on the terminal that is drawn over and over, and leaves no trace. */
#ifndef SNET_CONTROL_LINE_H
#define SNET_CONTROL_LINE_H

#include "base/number.h"

#include <pthread.h>
#include <sys/types.h>

enum { SNET_LINE_DELAY_MS = 500, SNET_LINE_PERIOD_MS = 200 };

struct snet_line {
    pthread_mutex_t mutex;
    int terminal;       /* -1 if there is to be no line */
    pid_t owner;        /* the process that the shell started on it */
    bool shares_output; /* standard output goes to a terminal too */
    bool shown;
};

/* There is a line only if it is `wanted` and standard error is a terminal, or leads to one through
 * mpirun on this host. A program that `prints` into a pipe has none, since the reader may be using
 * the terminal. */
void snet_line_open(struct snet_line *line, bool wanted, bool prints);

/* Any thread may call these. Nothing is drawn by a background job, or after the line has ended. */
void snet_line_draw(struct snet_line *line, const char *text);
void snet_line_erase(struct snet_line *line);
void snet_line_end(struct snet_line *line);

/* Figures for people: "12.3k", and "1:05" or "2:01:05". */
base_numeral snet_format_count(double count);
base_numeral snet_format_clock(double seconds);

/* "42% [####      ] 0:12 left", or as much of it as is known; negative figures are not. */
typedef struct snet_gauge {
    char text[80];
} snet_gauge;
snet_gauge snet_format_gauge(double fraction, double seconds_left);

#endif
