/* Results as JSON Lines. */
#ifndef APPS_COMMON_JSON_H
#define APPS_COMMON_JSON_H

#include <jansson.h>
#include <weir/weir.h>

/* A JSON string of a file name, with U+FFFD for each byte that is not UTF-8. NULL without memory.
 */
json_t *json_of_name(const char *name);

/* Appends `value` to the run's output as one line, and releases it. NULL fails the run as out of
 * memory. May switch. */
int json_output_line(weir_call *call, json_t *value);

#endif
