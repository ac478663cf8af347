#include "snet/record/json.h"

#include "base/error.h"
#include "snet/record/base64.h"
#include "snet/record/named.h"

#include <jansson.h>
#include <math.h>

static int read_tag(const char *label, const json_t *json, weir_value *value, weir_error *error)
{
    /* Some writers have only one kind of number, and spell 3 as 3.0. */
    double real = json_real_value(json);
    if (json_is_integer(json))
        *value = weir_tag_value_(json_integer_value(json));
    else if (json_is_real(json) && fabs(real) < 0x1p53 && real == floor(real))
        *value = weir_tag_value_((int64_t)real);
    else
        return base_fail(error, "the tag \"%s\" must be an integer%s", label,
                         json_is_string(json) ? ", without quotes" : "");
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
    if (json_is_integer(json))
        return base_fail(error, "the field \"%s\" must be a string; for a tag, write \"<%s>\"",
                         label, label);
    return base_fail(error, "the field \"%s\" must be a string or {\"base64\": \"...\"}", label);
}

static int read_entries(json_t *object, weir_record *record, weir_error *error)
{
    if (!json_is_object(object))
        return base_fail(error, "a record must be a JSON object, one to a line");
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *label = json_object_iter_key(at), *fault = snet_label_fault(label);
        if (fault)
            return base_fail(error, "bad label \"%.64s\": %s", label, fault);
        const json_t *json = json_object_iter_value(at);
        weir_value value = {0};
        int status = snet_label_is_field(label) ? read_field(label, json, &value, error)
                                                : read_tag(label, json, &value, error);
        if (status != WEIR_OK)
            return status;
        if (snet_record_add(record, label, value) != WEIR_OK)
            return base_fail(error, "%s", record->failure);
    }
    return WEIR_OK;
}

int snet_record_from_json(const char *text, size_t length, weir_record **record, int *column,
                          weir_error *error)
{
    json_error_t fault;
    json_t *json =
        json_loadb(text, length, JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL | JSON_DECODE_ANY, &fault);
    if (column)
        *column = json || fault.column < 0 ? 0 : fault.column;
    *record = NULL;
    if (!json && json_error_code(&fault) == json_error_premature_end_of_input && fault.text[0])
        return base_fail(error, "the line ends early; a record is a JSON object, one to a line");
    if (!json)
        return fault.text[0] ? base_fail(error, "%s", fault.text) : base_no_memory(error);
    weir_record *made = weir_record_new();
    int status = made ? read_entries(json, made, error) : base_no_memory(error);
    json_decref(json);
    if (status == WEIR_OK)
        *record = made;
    else
        weir_record_free(made);
    return status;
}
