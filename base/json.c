#include "base/json.h"

#include "base/error.h"
#include "base/input.h"
#include "base/output.h"

#include <stdlib.h>
#include <string.h>
#include <weir/text.h>

enum { SPREAD_LEVELS = 2 };

int base_json_parse(const char *name, const char *text, size_t length, size_t flags, json_t **value,
                    weir_error *error)
{
    json_error_t problem = {0};
    *value = json_loadb(text, length, flags | JSON_REJECT_DUPLICATES, &problem);
    if (*value)
        return WEIR_OK;
    if (!problem.text[0] || json_error_code(&problem) == json_error_out_of_memory)
        return base_no_memory(error);
    if (length == 0)
        return base_fail(error, "%s: the file is empty", name);
    bool comment = problem.position > 0 && (size_t)problem.position <= length &&
                   strchr("/#", text[problem.position - 1]) &&
                   json_error_code(&problem) != json_error_premature_end_of_input;
    return base_fail(error, "%s: line %d, column %d: %s", name, problem.line, problem.column,
                     comment ? "JSON allows no comments" : problem.text);
}

int base_json_read(const char *path, size_t flags, json_t **value, weir_error *error)
{
    char *text;
    size_t length;
    *value = NULL;
    int status = weir_text_read(path, BASE_JSON_LIMIT, 0, &text, &length, error);
    if (status == WEIR_OK)
        status = base_json_parse(base_input_name(path), text, length, flags, value, error);
    free(text);
    return status;
}

/* The output remembers its own failures, so a dump fails only for want of memory. */
static int append(const char *text, size_t size, void *output)
{
    base_output_write(output, text, size);
    return 0;
}

/* Fifteen digits print 0.1 as "0.1", and whole numbers up to 10^15 exactly. */
static bool dump_line(base_output *output, const json_t *value)
{
    return value && json_dump_callback(value, append, output,
                                       JSON_ENCODE_ANY | JSON_REAL_PRECISION(15)) == 0;
}

static bool dump_key(base_output *output, const char *key)
{
    json_t *string = json_string_nocheck(key);
    bool done = dump_line(output, string);
    json_decref(string);
    base_output_print(output, ": ");
    return done;
}

static bool dump(base_output *output, json_t *value, int level)
{
    bool object = json_is_object(value), done = true;
    size_t count = object ? json_object_size(value) : json_array_size(value);
    if (level == SPREAD_LEVELS || count == 0)
        return dump_line(output, value);
    void *member = json_object_iter(value);
    base_output_print(output, object ? "{" : "[");
    for (size_t i = 0; i < count && done; i++) {
        base_output_print(output, "%s\n%*s", i ? "," : "", 2 * level + 2, "");
        if (object) {
            done = dump_key(output, json_object_iter_key(member)) &&
                   dump(output, json_object_iter_value(member), level + 1);
            member = json_object_iter_next(value, member);
        } else {
            done = dump(output, json_array_get(value, i), level + 1);
        }
    }
    base_output_print(output, "\n%*s%s", 2 * level, "", object ? "}" : "]");
    return done;
}

int base_json_put(base_output *output, const json_t *value, weir_error *error)
{
    if (!dump(output, (json_t *)value, 0))
        return base_no_memory(error);
    base_output_print(output, "\n");
    return WEIR_OK;
}

int base_json_write(const char *path, const json_t *value, weir_error *error)
{
    base_output *output;
    if (base_output_open(path, &output, error))
        return WEIR_FAILED;
    return base_output_conclude(output, base_json_put(output, value, error), error);
}
