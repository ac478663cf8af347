/* Reading ids and weights from cells. */
#ifndef APPS_GRAPH_NUMBERS_H
#define APPS_GRAPH_NUMBERS_H

#include "cells.h"

bool looks_like_number(span cell); /* by its start */
bool is_number(span cell);         /* as a whole */
bool is_special_number(span cell); /* infinite or missing: inf, nan, NA */

/* Ids are signed or unsigned, and are held as their 64 bits. These are added to `*range`. */
enum id_range { IDS_NEGATIVE = 1, IDS_ABOVE_SIGNED = 2 };

/* Also takes 7.0 and 7e+00, unless the spelling is one that has lost digits. */
bool read_id(span cell, uint64_t *id, unsigned *range);

bool is_id(span cell);

/* Whether it is an id that is not negative. */
bool read_count(span cell, uint64_t *count);

/* The other of the two marks may group thousands. */
typedef enum decimal_mark { DECIMAL_UNKNOWN, DECIMAL_POINT, DECIMAL_COMMA } decimal_mark;

/* What a number proves: "0,5" and "1.250.000" a decimal comma, but "1,250" and "7" nothing. */
decimal_mark shown_decimal_mark(span cell);

typedef enum weight_result { WEIGHT_READ, WEIGHT_BAD, WEIGHT_AMBIGUOUS } weight_result;

/* `mark` settles only what the cell leaves open. Without it, "1.250" has a decimal point and
 * "1,250" is ambiguous. The weight may be infinite if it is spelt so. */
weight_result read_weight(span cell, decimal_mark mark, double *weight);

#endif
