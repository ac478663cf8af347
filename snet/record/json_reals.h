/* Taking the values of real tags out of a line of JSON before Jansson reads the rest. It would
 * refuse NaN and 100000000000000000000, drop the sign of -0, and depend on the locale. */
#ifndef SNET_RECORD_JSON_REALS_H
#define SNET_RECORD_JSON_REALS_H

#include "snet/record/label.h"

#include <stddef.h>

/* By the place of each member in the object. */
struct snet_json_reals {
    bool found[SNET_MAX_LABELS];
    double values[SNET_MAX_LABELS];
};

bool snet_json_may_have_reals(const char *text, size_t length);

/* Overwrites each value that it finds in `text`, which ends in a NUL, with a 0 of the same width.
 * Whatever is malformed is left as it is. */
void snet_json_take_reals(char *text, struct snet_json_reals *reals);

#endif
