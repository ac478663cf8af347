/* The Python dictionary with which NetworkX ends an edge: 1 2 {'colour': 'red', 'weight': 3} */
#ifndef APPS_GRAPH_ATTRIBUTES_H
#define APPS_GRAPH_ATTRIBUTES_H

#include "cells.h"

/* Cuts the dictionary off the line and returns it, or an empty span if there is none. */
span attributes_cut(span *line);

/* Takes the next entry off a dictionary. Returns false if there is none. */
bool attributes_next(span *rest, span *key, span *value);

#endif
