/* Parsing plain lines of numbers at speed. */
#ifndef APPS_GRAPH_QUICK_H
#define APPS_GRAPH_QUICK_H

#include "parse.h"

/* Parses lines, each into one edge, for as long as they are plain. Returns where it stopped. */
const char *quick_edges(const dialect *spelling, span block, parsed *out);

#endif
