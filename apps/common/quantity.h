/* Numbers, sizes and times as people type them, whatever the locale.
 *
 * Each function reads the whole of `text`, and returns false, leaving `value` alone, if that is
 * not one value of its kind or is too large to hold. */
#ifndef APPS_COMMON_QUANTITY_H
#define APPS_COMMON_QUANTITY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* "-12" */
bool parse_integer(const char *text, int64_t *value);

/* "0.5", "-1e-6": finite, and with a point. */
bool parse_number(const char *text, double *value);

/* "100", "64k", "1.5M", "2G": powers of 1024. */
bool parse_size(const char *text, size_t *value);

/* "50ns", "200us", "1.5ms", "2s", or a bare number of seconds. */
bool parse_seconds(const char *text, double *value);

#endif
