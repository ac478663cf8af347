/* Numbers, sizes and times as text, the same in every locale. */
#ifndef BASE_NUMBER_H
#define BASE_NUMBER_H

#include <stdbool.h>
#include <stdint.h>

/* Each parses the whole of `text`, apart from blanks around it, or returns false. */
bool base_parse_integer(const char *text, int64_t least, int64_t most, int64_t *value);
bool base_parse_number(const char *text, double *value); /* finite and decimal */
bool base_parse_size(const char *text, uint64_t *bytes); /* "512", "64k", "1.5M", "2GiB" */
bool base_parse_time(const char *text, double *seconds); /* "200us", "1.5s"; "2" is seconds */

/* strtod with a decimal point. */
double base_strtod(const char *text, char **end);

/* Returned by value, so that printf("%s", base_format_size(n).text) needs no buffer. */
typedef struct base_numeral {
    char text[40];
} base_numeral;

/* As "%.*g" does. With 0 digits, as many as it takes to read the same value back. */
base_numeral base_format_number(double value, int digits);
base_numeral base_format_fixed(double value, int decimals);
base_numeral base_format_size(double bytes);   /* "1.5 MiB" */
base_numeral base_format_time(double seconds); /* "200 us" */

#endif
