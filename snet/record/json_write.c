#include "snet/record/json.h"

#include "base/error.h"
#include "snet/record/base64.h"
#include "snet/record/named.h"

#include <inttypes.h>
#include <jansson.h>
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

static json_t *value_to_json(weir_value value)
{
    if (value.kind == WEIR_TAG)
        return json_integer(value.as.tag);
    const weir_field *field = value.as.field;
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

int snet_record_to_json(const weir_record *record, char **line, size_t *length, weir_error *error)
{
    const struct snet_entry *sorted[SNET_MAX_LABELS];
    sort_entries(record, sorted);
    json_t *object = json_object();
    bool ok = object;
    for (size_t i = 0; ok && i < record->count; i++)
        ok =
            !json_object_set_new_nocheck(object, sorted[i]->label, value_to_json(sorted[i]->value));
    struct line made = {0};
    ok = ok && !json_dump_callback(object, append, &made, 0) && !append("\n", 1, &made);
    json_decref(object);
    if (!ok || made.failed) {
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
        if (sorted[i]->value.kind == WEIR_TAG)
            snet_phrase_add(&phrase, "%" PRId64, sorted[i]->value.as.tag);
        else
            describe_field(&phrase, sorted[i]->value.as.field);
    }
    snet_phrase_add(&phrase, "}");
    return phrase;
}
