/* JSON files, through Jansson. */
#ifndef BASE_JSON_H
#define BASE_JSON_H

#include "base/output.h"

#include <jansson.h>
#include <weir/status.h>

enum { BASE_JSON_LIMIT = 1 << 30 }; /* bytes in a file */

/* Both refuse repeated keys. `flags` are more of Jansson's decoding flags. */
int base_json_read(const char *path, size_t flags, json_t **value, weir_error *error);
int base_json_parse(const char *name, const char *text, size_t length, size_t flags, json_t **value,
                    weir_error *error);

/* Writes a whole file through base/output.h, with a line for each member of the top two levels. A
 * NULL value, which is what a builder that ran out of memory gives, fails as such. */
int base_json_write(const char *path, const json_t *value, weir_error *error);
int base_json_put(base_output *output, const json_t *value, weir_error *error);

#endif
