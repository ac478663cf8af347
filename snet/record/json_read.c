#include "snet/record/json.h"

#include "base/error.h"
#include "snet/record/base64.h"
#include "snet/record/json_reals.h"
#include "snet/record/named.h"
#include "snet/record/real.h"

#include <jansson.h>
#include <math.h>
#include <stdlib.h>

static int read_tag(const char *label, const json_t *json, weir_value *value, weir_error *error)
{
    /* Some writers have only one kind of number, and spell 3 as 3.0. */
    double real = json_real_value(json);
    if (json_is_integer(json))
        *value = weir_tag_value_(json_integer_value(json));
    else if (json_is_real(json) && fabs(real) < 0x1p53 && real == floor(real))
        *value = weir_tag_value_((int64_t)real);
    else if (json_is_real(json) && real != floor(real) && !snet_label_is_binding(label))
        return base_fail(error, "the tag \"%s\" must be an integer; for a real tag, write \"<~%s\"",
                         label, label + 1);
    else
        return base_fail(error, "the tag \"%s\" must be an integer%s", label,
                         json_is_string(json) ? ", without quotes" : "");
    return WEIR_OK;
}

/* `taken` is its value if that was taken out of the line, or NULL. */
static int read_real(const char *label, const json_t *json, const double *taken, weir_value *value,
                     weir_error *error)
{
    double real = taken ? *taken : json_number_value(json);
    bool named = json_is_string(json) &&
                 snet_parse_real(json_string_value(json), json_string_length(json), &real) &&
                 !isfinite(real);
    if (!named && !json_is_number(json))
        return base_fail(
            error, "the tag \"%s\" must be a number%s, or \"NaN\", \"Infinity\" or \"-Infinity\"",
            label, json_is_string(json) ? " without quotes" : "");
    *value = weir_double(real);
    return WEIR_OK;
}

static int read_base64(const char *label, const json_t *json, weir_value *value, weir_error *error)
{
    size_t length = json_string_length(json), size;
    weir_field *field = weir_field_new(NULL, length / 4 * 3 + 2);
    if (!field)
        return base_no_memory(error);
    if (!snet_base64_decode(json_string_value(json), length, weir_data(field), &size)) {
        weir_field_release(field);
        return base_fail(error, "the field \"%s\" is not valid base64", label);
    }
    weir_field_truncate(field, size);
    *value = weir_owned_value_(field);
    return WEIR_OK;
}

static int read_field(const char *label, const json_t *json, weir_value *value, weir_error *error)
{
    if (json_is_string(json)) {
        *value =
            weir_owned_value_(weir_field_new(json_string_value(json), json_string_length(json)));
        return WEIR_OK;
    }
    const json_t *encoded = json_object_get(json, "base64");
    if (json_is_string(encoded) && json_object_size(json) == 1)
        return read_base64(label, encoded, value, error);
    if (json_is_number(json))
        return base_fail(error, "the field \"%s\" must be a string; for a tag, write \"<%s%s>\"",
                         label, json_is_real(json) ? "~" : "", label);
    return base_fail(error, "the field \"%s\" must be a string or {\"base64\": \"...\"}", label);
}

static int read_entries(json_t *object, const struct snet_json_reals *reals, weir_record *record,
                        weir_error *error)
{
    if (!json_is_object(object))
        return base_fail(error, "a record must be a JSON object, one to a line");
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *label = json_object_iter_key(at), *fault = snet_label_fault(label);
        if (fault)
            return base_fail(error, "bad label \"%.64s\": %s", label, fault);
        const json_t *json = json_object_iter_value(at);
        weir_value value = {0};
        size_t member = record->count;
        const double *taken = reals && member < SNET_MAX_LABELS && reals->found[member]
                                  ? &reals->values[member]
                                  : NULL;
        int status = snet_label_is_field(label)  ? read_field(label, json, &value, error)
                     : snet_label_is_real(label) ? read_real(label, json, taken, &value, error)
                                                 : read_tag(label, json, &value, error);
        if (status != WEIR_OK)
            return status;
        if (snet_record_add(record, label, value) != WEIR_OK)
            return base_fail(error, "%s", record->failure);
    }
    return WEIR_OK;
}

static int read_object(const char *text, size_t length, const struct snet_json_reals *reals,
                       weir_record **record, int *column, weir_error *error)
{
    json_error_t fault;
    json_t *json =
        json_loadb(text, length, JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL | JSON_DECODE_ANY, &fault);
    if (column && !json && fault.column > 0)
        *column = fault.column;
    if (!json && json_error_code(&fault) == json_error_premature_end_of_input && fault.text[0])
        return base_fail(error, "the line ends early; a record is a JSON object, one to a line");
    if (!json)
        return fault.text[0] ? base_fail(error, "%s", fault.text) : base_no_memory(error);
    weir_record *made = weir_record_new();
    int status = made ? read_entries(json, reals, made, error) : base_no_memory(error);
    json_decref(json);
    if (status == WEIR_OK)
        *record = made;
    else
        weir_record_free(made);
    return status;
}

static bool looks_like_xml(const char *text, size_t length)
{
    size_t at = 0;
    while (at < length && (text[at] == ' ' || text[at] == '\t'))
        at++;
    return at < length && text[at] == '<';
}

int snet_record_from_json(const char *text, size_t length, weir_record **record, int *column,
                          weir_error *error)
{
    *record = NULL;
    if (column)
        *column = 0;
    if (looks_like_xml(text, length))
        return base_fail(error, "this looks like XML, but records are JSON Lines, as in {\"<n>\": "
                                "6}; to convert S-Net's records, " SNET_SEE_PORTING);
    if (!snet_json_may_have_reals(text, length))
        return read_object(text, length, NULL, record, column, error);
    char *copy = malloc(length + 1);
    if (!copy)
        return base_no_memory(error);
    memcpy(copy, text, length);
    copy[length] = '\0';
    struct snet_json_reals reals;
    snet_json_take_reals(copy, &reals);
    int status = read_object(copy, length, &reals, record, column, error);
    free(copy);
    return status;
}
