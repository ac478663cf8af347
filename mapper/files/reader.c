#include "mapper/files/reader.h"

#include "base/error.h"
#include "base/input.h"
#include "base/number.h"
#include "base/suggest.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static void describe(const mapper_reader *reader, weir_error *out, const char *format,
                     va_list arguments)
{
    const struct mapper_place *place = &reader->place;
    const char *file = base_input_name(reader->source->name);
    weir_error cause;
    base_vfail(&cause, format, arguments);
    if (!place->kind)
        base_fail(out, "%s: %s", file, cause.message);
    else if (place->name && place->second_name)
        base_fail(out, "%s: %s from \"%.200s\" to \"%.200s\": %s", file, place->kind, place->name,
                  place->second_name, cause.message);
    else if (place->name)
        base_fail(out, "%s: %s \"%.200s\": %s", file, place->kind, place->name, cause.message);
    else
        base_fail(out, "%s: %s number %zu: %s", file, place->kind, place->number + 1,
                  cause.message);
}

void reader_fail(mapper_reader *reader, const char *format, ...)
{
    if (reader->status)
        return;
    reader->status = WEIR_FAILED;
    va_list arguments;
    va_start(arguments, format);
    describe(reader, reader->error, format, arguments);
    va_end(arguments);
}

void reader_warn(mapper_reader *reader, const char *format, ...)
{
    if (reader->status || !reader->source->warn)
        return;
    weir_error warning;
    va_list arguments;
    va_start(arguments, format);
    describe(reader, &warning, format, arguments);
    va_end(arguments);
    reader->source->warn(warning.message, reader->source->warn_context);
}

bool reader_check_memory(mapper_reader *reader, bool enough)
{
    if (!enough && !reader->status)
        reader->status = base_no_memory(reader->error);
    return !reader->status;
}

mapper_reader reader_start(const mapper_source *source, const json_t *value, const char *format,
                           weir_error *error)
{
    mapper_reader reader = {.source = source, .error = error, .warned = json_object()};
    reader_check_memory(&reader, reader.warned);
    const char *found = json_string_value(json_object_get(value, "format"));
    if (!json_is_object(value))
        reader_fail(&reader, "expected a JSON object");
    else if (format && found && strcmp(found, format) != 0)
        reader_fail(&reader, "its format is \"%.100s\", where \"%s\" is needed", found, format);
    return reader;
}

int reader_finish(mapper_reader *reader)
{
    json_decref(reader->warned);
    return reader->status;
}

void reader_check_keys(mapper_reader *reader, const json_t *object, const char *const *known)
{
    if (!json_is_object(object))
        reader_fail(reader, "expected a JSON object");
    const char *key;
    json_t *member;
    json_object_foreach((json_t *)object, key, member)
    {
        const char *const *match = known;
        while (*match && strcmp(*match, key) != 0)
            match++;
        if (*match || reader->status || json_object_get(reader->warned, key))
            continue;
        reader_check_memory(reader, json_object_set_new(reader->warned, key, json_true()) == 0);
        const char *meant = base_suggest(key, known);
        if (meant)
            reader_warn(reader, "ignoring the key \"%s\"%s", key, base_did_you_mean(meant).text);
    }
}

double reader_weight(mapper_reader *reader, const json_t *object, const char *key, double fallback)
{
    const json_t *member = json_object_get(object, key);
    double value = json_number_value(member);
    if (!member || json_is_null(member)) {
        if (!isnan(fallback))
            return fallback;
        reader_fail(reader, "\"%s\" is missing", key);
    } else if (json_is_string(member) && base_parse_number(json_string_value(member), &value)) {
        reader_fail(reader, "\"%s\" is text; write the number without quotes", key);
    } else if (json_is_string(member)) {
        reader_fail(reader, "\"%s\" must be a finite number, not \"%.40s\"", key,
                    json_string_value(member));
    } else if (!json_is_number(member)) {
        reader_fail(reader, "\"%s\" must be a number", key);
    } else if (value < 0 || value > MAPPER_MOST_WEIGHT) {
        reader_fail(reader, "\"%s\" is %s, but must %s", key, base_format_number(value, 0).text,
                    value < 0 ? "not be negative" : "be at most 1e30");
    }
    return reader->status ? 0 : value;
}

double reader_rate(mapper_reader *reader, const json_t *object, const char *key, double fallback)
{
    double value = reader_weight(reader, object, key, fallback);
    if (value > 0 && value < 1 / MAPPER_MOST_WEIGHT)
        reader_fail(reader, "\"%s\" is %s, but must be at least 1e-30", key,
                    base_format_number(value, 0).text);
    return value;
}

const json_t *reader_list(mapper_reader *reader, const json_t *object, const char *key, int most)
{
    const json_t *list = json_object_get(object, key);
    if (list && !json_is_null(list) && !json_is_array(list))
        reader_fail(reader, "\"%s\" must be a list", key);
    if (json_array_size(list) > (size_t)most)
        reader_fail(reader, "has %zu %s; the limit is %d", json_array_size(list), key, most);
    return reader->status || !json_is_array(list) ? NULL : list;
}

const char *reader_name(mapper_reader *reader, const json_t *value, const char *what)
{
    if (!value)
        reader_fail(reader, "%s is missing", what);
    else if (json_string_length(value) == 0)
        reader_fail(reader, "%s must be a string that is not empty", what);
    return reader->status ? "" : json_string_value(value);
}

void reader_enter(mapper_reader *reader, json_t *index, const char *name, int number)
{
    if (json_object_get(index, name))
        reader_fail(reader, "the name is used twice");
    if (!reader->status)
        reader_check_memory(reader,
                            json_object_set_new_nocheck(index, name, json_integer(number)) == 0);
}

int reader_look_up(mapper_reader *reader, const json_t *index, const char *kind, const char *name)
{
    int64_t rank;
    if (reader->status)
        return 0;
    if (!index && name[0] == 'n' && base_parse_integer(name + 1, 0, MAPPER_MOST_PARTS - 1, &rank))
        return (int)rank;
    json_t *number = json_object_get(index, name);
    if (number)
        return (int)json_integer_value(number);
    base_suggestion suggestion = {.typed = name};
    const char *known;
    json_object_foreach((json_t *)index, known, number) base_suggest_offer(&suggestion, known);
    reader_fail(reader, "no %s is named \"%.200s\"%s", kind, name,
                base_did_you_mean(suggestion.best).text);
    return 0;
}

json_t *reader_index_nodes(mapper_reader *reader, const mapper_platform *platform)
{
    if (!platform)
        return NULL;
    json_t *index = json_object();
    reader_check_memory(reader, index);
    for (int node = 0; node < platform->node_count; node++)
        reader_enter(reader, index, platform->nodes[node].name, node);
    return index;
}

void mapper_json_set(json_t **object, const char *key, json_t *value)
{
    if (json_object_set_new(*object, key, value) != 0) {
        json_decref(*object);
        *object = NULL;
    }
}

void mapper_json_append(json_t **array, json_t *value)
{
    if (json_array_append_new(*array, value) != 0) {
        json_decref(*array);
        *array = NULL;
    }
}

json_t *mapper_json_number(double value)
{
    if (!isfinite(value))
        return json_null();
    bool whole = value == floor(value) && fabs(value) < 0x1p63;
    return whole ? json_integer((json_int_t)value) : json_real(value);
}

json_t *mapper_json_node(const mapper_platform *platform, int node)
{
    return platform ? json_string(platform->nodes[node].name) : json_sprintf("n%d", node);
}
