/* A picture of a histogram. */
#ifndef APPS_HIST_PLOT_H
#define APPS_HIST_PLOT_H

#include "histogram.h"

/* Writes an SVG if `path` ends in ".svg", and otherwise a PNG, as file_write does. */
int plot_write(const histogram *histogram, const char *path, uint64_t job);

#endif
