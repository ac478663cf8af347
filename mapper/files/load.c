/* Loading a file that may hold JSON or one of METIS's formats. */
#include "mapper/files/reader.h"

#include "base/error.h"
#include "base/input.h"
#include "base/json.h"
#include "base/number.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <weir/text.h>

static size_t string_length(const char *text)
{
    size_t length = 1;
    while (text[length] && text[length] != '"')
        length += text[length] == '\\' && text[length + 1] ? 2 : 1;
    return length + (text[length] == '"');
}

/* NaN, Infinity and 1e999 are not JSON, but programs write them. As strings they get past the
 * parser to the reader, which can say which task or stream has them. Returns the new length. */
static size_t quote_non_finite(const char *text, char *copy)
{
    char *out = copy;
    while (*text) {
        char *end = NULL;
        size_t length = *text == '"' ? string_length(text) : strcspn(text, " \t\n,:[]{}\"");
        bool quote =
            length && *text != '"' && !isfinite(base_strtod(text, &end)) && end == text + length;
        length += length == 0;
        out = mempcpy(out, "\"", quote);
        out = mempcpy(out, text, length);
        out = mempcpy(out, "\"", quote);
        text += length;
    }
    return (size_t)(out - copy);
}

static int parse(const char *name, const char *text, size_t length, json_t **value,
                 weir_error *error)
{
    if (base_json_parse(name, text, length, JSON_DECODE_INT_AS_REAL, value, error) == WEIR_OK)
        return WEIR_OK;
    char *copy = malloc(2 * length);
    size_t longer = copy ? quote_non_finite(text, copy) : 0;
    int status = longer > length
                     ? base_json_parse(name, copy, longer, JSON_DECODE_INT_AS_REAL, value, error)
                     : WEIR_FAILED;
    free(copy);
    return status;
}

/* The first character after blanks and comments. JSON has none, but its parser is the one to say
 * so. */
static char first_after_comments(const char *text)
{
    for (;;) {
        text += strspn(text, " \t\n");
        const char *end = NULL;
        if (strncmp(text, "/*", 2) == 0 && (end = strstr(text + 2, "*/")))
            text = end + 2;
        else if (*text == '#' || *text == '%' || strncmp(text, "//", 2) == 0)
            text = strchrnul(text, '\n');
        else
            return *text;
    }
}

/* METIS comments may be in any code page, but a name in JSON must not be guessed at. */
int mapper_load(const mapper_source *source, json_t **value, char **text, weir_error *error)
{
    *value = NULL;
    if (weir_text_read(source->name, BASE_JSON_LIMIT, WEIR_TEXT_LENIENT, text, NULL, error))
        return WEIR_FAILED;
    return mapper_load_text(source, value, text, error);
}

int mapper_load_text(const mapper_source *source, json_t **value, char **text, weir_error *error)
{
    const char *name = base_input_name(source->name);
    *value = NULL;
    char first = (*text)[strspn(*text, " \t\n")], opener = first_after_comments(*text);
    if (first && opener != '{' && opener != '[')
        return WEIR_OK;
    size_t length = strlen(*text);
    const char *damage = strstr(*text, "\xef\xbf\xbd");
    size_t line = 1;
    for (const char *at = *text; damage && at < damage; at++)
        line += *at == '\n';
    int status;
    if (!first)
        status = base_fail(error, "%s: the file is empty", name);
    else if (damage)
        status =
            base_fail(error, "%s: line %zu is not valid UTF-8; save the file as UTF-8", name, line);
    else
        status = parse(name, *text, length, value, error);
    free(*text);
    *text = NULL;
    return status;
}
