#include "json.h"

#include <stdlib.h>
#include <string.h>

/* The length of the character that starts `text`, or 0 if that is not UTF-8. */
static size_t character_length(const char *text)
{
    for (size_t length = 1; length <= 4 && text[length - 1]; length++) {
        json_t *character = json_stringn(text, length);
        if (character) {
            json_decref(character);
            return length;
        }
    }
    return 0;
}

json_t *json_of_name(const char *name)
{
    static const char replacement[] = "\xEF\xBF\xBD";
    json_t *string = json_string(name);
    if (string)
        return string;

    char *mended = malloc(strlen(name) * strlen(replacement) + 1), *end = mended;
    if (!mended)
        return NULL;
    while (*name) {
        size_t length = character_length(name);
        end = length ? mempcpy(end, name, length) : stpcpy(end, replacement);
        name += length ? length : 1;
    }
    string = json_stringn(mended, (size_t)(end - mended));
    free(mended);
    return string;
}

int json_output_line(weir_call *call, json_t *value)
{
    char *text = json_dumps(value, JSON_COMPACT);
    json_decref(value);
    int status = text ? weir_printf(call, "%s\n", text) : weir_fail(call, "out of memory");
    free(text);
    return status;
}
