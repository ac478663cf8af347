/* An image's line of output. */
#ifndef APPS_HIST_LINE_H
#define APPS_HIST_LINE_H

#include "histogram.h"

/* JSON and a newline, which you free. Returns NULL without memory. */
char *line_format(const char *file, int width, int height, const histogram *histogram);

#endif
