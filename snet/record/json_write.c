#include "snet/record/json.h"

#include "base/error.h"
#include "snet/record/base64.h"
#include "snet/record/named.h"
#include "snet/record/real.h"

#include <inttypes.h>
#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* UTF-8 with no control characters but those that occur in writing: backspace to carriage return,
 * and escape. */
static bool is_text(const weir_field *field)
{
    const unsigned char *bytes = weir_data(field);
    size_t size = weir_size(field);
    for (size_t i = 0; i < size; i++)
        if (bytes[i] < ' ' && (bytes[i] < '\b' || bytes[i] > '\r') && bytes[i] != 0x1b)
            return false;
    return snet_is_utf8(bytes, size);
}

static json_t *field_to_json(const weir_field *field)
{
    if (is_text(field))
        return json_stringn_nocheck(weir_size(field) ? weir_data(field) : "", weir_size(field));
    size_t length = snet_base64_length(weir_size(field));
    char *text = malloc(length);
    if (!text)
        return NULL;
    snet_base64_encode(weir_data(field), weir_size(field), text);
    json_t *object = json_pack("{s:s%}", "base64", text, length);
    free(text);
    return object;
}

static int compare_labels(const void *a, const void *b)
{
    return strcmp((*(const struct snet_entry *const *)a)->label,
                  (*(const struct snet_entry *const *)b)->label);
}

static void sort_entries(const weir_record *record, const struct snet_entry **sorted)
{
    for (size_t i = 0; i < record->count; i++)
        sorted[i] = &record->entries[i];
    qsort(sorted, record->count, sizeof *sorted, compare_labels);
}

struct line {
    char *text;
    size_t length, capacity;
    bool failed; /* Jansson overlooks a failure to write a key */
};

static int append(const char *text, size_t length, void *context)
{
    struct line *line = context;
    if (line->length + length >= line->capacity) {
        size_t capacity = 2 * line->capacity + length + 128;
        char *larger = realloc(line->text, capacity);
        if (!larger) {
            line->failed = true;
            return -1;
        }
        line->text = larger;
        line->capacity = capacity;
    }
    memcpy(line->text + line->length, text, length);
    line->length += length;
    line->text[line->length] = '\0';
    return 0;
}

static bool append_text(struct line *line, const char *text)
{
    return !append(text, strlen(text), line);
}

/* Takes `json`, which may be NULL. */
static bool append_json(struct line *line, json_t *json)
{
    bool ok = json && !json_dump_callback(json, append, line, JSON_ENCODE_ANY);
    json_decref(json);
    return ok;
}

/* Most labels need no escapes, and so no memory of Jansson's. */
static bool append_label(struct line *line, const char *label)
{
    for (const char *c = label; *c; c++)
        if ((unsigned char)*c < ' ' || *c == '"' || *c == '\\')
            return append_json(line, json_string_nocheck(label));
    return append_text(line, "\"") && append_text(line, label) && append_text(line, "\"");
}

static base_numeral format_number(weir_value number)
{
    if (number.kind == WEIR_REAL)
        return snet_format_real(number.as.real);
    base_numeral numeral;
    snprintf(numeral.text, sizeof numeral.text, "%" PRId64, number.as.tag);
    return numeral;
}

/* JSON has no number for NaN or an infinity, so those are strings. */
static bool append_value(struct line *line, weir_value value)
{
    if (!snet_is_number(value))
        return append_json(line, field_to_json(value.as.field));
    const char *quote = value.kind == WEIR_REAL && !isfinite(value.as.real) ? "\"" : "";
    return append_text(line, quote) && append_text(line, format_number(value).text) &&
           append_text(line, quote);
}

int snet_record_to_json(const weir_record *record, char **line, size_t *length, weir_error *error)
{
    const struct snet_entry *sorted[SNET_MAX_LABELS];
    sort_entries(record, sorted);
    struct line made = {0};
    bool ok = append_text(&made, "{");
    for (size_t i = 0; ok && i < record->count; i++)
        ok = append_text(&made, i ? ", " : "") && append_label(&made, sorted[i]->label) &&
             append_text(&made, ": ") && append_value(&made, sorted[i]->value);
    if (!ok || !append_text(&made, "}\n") || made.failed) {
        free(made.text);
        return base_no_memory(error);
    }
    *line = made.text;
    *length = made.length;
    return WEIR_OK;
}

static void describe_field(snet_phrase *phrase, const weir_field *field)
{
    enum { SHOWN = 32 };
    const char *bytes = weir_data(field);
    size_t size = weir_size(field), plain = 0;
    while (plain < size && plain < SHOWN && (unsigned char)bytes[plain] >= ' ')
        plain++;
    while (plain > 0 && plain < size && (bytes[plain] & 0xc0) == 0x80)
        plain--;
    if ((plain || !size) && is_text(field))
        snet_phrase_add(phrase, "\"%.*s%s\"", (int)plain, size ? bytes : "",
                        plain < size ? "..." : "");
    else
        snet_phrase_add(phrase, "(%zu byte%s)", size, size == 1 ? "" : "s");
}

snet_phrase snet_describe_record(const weir_record *record)
{
    if (!record)
        return (snet_phrase){"{...}"};
    const struct snet_entry *sorted[SNET_MAX_LABELS];
    sort_entries(record, sorted);
    snet_phrase phrase = {"{"};
    for (size_t i = 0; i < record->count; i++) {
        snet_phrase_add(&phrase, "%s%s=", i ? ", " : "", sorted[i]->label);
        if (snet_is_number(sorted[i]->value))
            snet_phrase_add(&phrase, "%s", format_number(sorted[i]->value).text);
        else
            describe_field(&phrase, sorted[i]->value.as.field);
    }
    snet_phrase_add(&phrase, "}");
    return phrase;
}
