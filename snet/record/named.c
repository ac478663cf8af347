#include "snet/record/named.h"

#include "base/array.h"
#include "snet/record/label.h"
#include "snet/record/real.h"

#include <stdlib.h>
#include <string.h>

bool snet_is_utf8(const void *data, size_t size)
{
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    for (const unsigned char *at = data, *end = at + size; at < end;) {
        uint32_t code = *at++;
        if (code < 0x80)
            continue;
        int more = code >= 0xf0 ? 3 : code >= 0xe0 ? 2 : 1;
        if (code < 0xc0 || code >= 0xf8 || end - at < more)
            return false;
        code &= 0x3fU >> more;
        for (int i = 0; i < more; i++, at++) {
            if ((*at & 0xc0) != 0x80)
                return false;
            code = code << 6 | (*at & 0x3f);
        }
        if (code < least[more] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
            return false;
    }
    return true;
}

/* A label need not be an identifier: one that no net can name still flows through by inheritance.
 */
const char *snet_label_fault(const char *label)
{
    _Static_assert(SNET_MAX_NAME == 255, "the message below gives the limit");
    size_t length = label ? strlen(label) : 0;
    if (length == 0 || length > SNET_MAX_NAME || !snet_is_utf8(label, length))
        return "a label must be 1 to 255 bytes of UTF-8";
    if (snet_label_is_field(label))
        return NULL;
    if (label[length - 1] != '>' || length < (strchr("#~", label[1]) ? 4U : 3U))
        return "a tag must be spelt \"<name>\", \"<#name>\" or \"<~name>\"";
    return NULL;
}

static void release(weir_value value)
{
    if (value.kind == WEIR_OWNED_FIELD)
        weir_field_release((weir_field *)value.as.field);
}

static int refuse(weir_record *record, weir_value value, const char *failure)
{
    release(value);
    if (record && !record->failure)
        record->failure = failure;
    return WEIR_FAILED;
}

/* Turns a borrowed field into a reference of our own. Returns false if there is no field. */
static bool own(weir_value *value)
{
    if (value->kind == WEIR_BORROWED_FIELD && value->as.field)
        *value =
            weir_owned_value_(weir_field_slice(value->as.field, 0, weir_size(value->as.field)));
    return snet_is_number(*value) || value->as.field;
}

static struct snet_entry *find(const weir_record *record, const char *label)
{
    for (size_t i = 0; record && label && i < record->count; i++)
        if (strcmp(record->entries[i].label, label) == 0)
            return &record->entries[i];
    return NULL;
}

weir_record *weir_record_new(void)
{
    return calloc(1, sizeof(weir_record));
}

void weir_record_free(weir_record *record)
{
    if (!record)
        return;
    for (size_t i = 0; i < record->count; i++) {
        free(record->entries[i].label);
        release(record->entries[i].value);
    }
    free(record->entries);
    free(record);
}

static bool make_room(weir_record *record)
{
    struct snet_entry *entries =
        base_make_room(record->entries, record->count, &record->capacity, sizeof *entries);
    if (entries)
        record->entries = entries;
    return entries;
}

int snet_record_add(weir_record *record, const char *label, weir_value value)
{
    _Static_assert(SNET_MAX_LABELS == 256, "the message below gives the limit");
    if (record && record->count == SNET_MAX_LABELS)
        return refuse(record, value, "a record has at most 256 labels");
    char *copy;
    if (!record || !own(&value) || !make_room(record) || !(copy = strdup(label)))
        return refuse(record, value, "out of memory");
    record->entries[record->count++] = (struct snet_entry){copy, value};
    return WEIR_OK;
}

weir_field *snet_record_take(weir_record *record, size_t index)
{
    weir_field *field = (weir_field *)record->entries[index].value.as.field;
    record->entries[index].value.as.field = NULL;
    return field;
}

int weir_record_set_value(weir_record *record, const char *label, weir_value value)
{
    const char *fault = snet_label_fault(label);
    if (fault)
        return refuse(record, value, fault);
    if (snet_label_is_field(label) && snet_is_number(value))
        return refuse(record, value, "a field was set to a number; spell a tag as \"<name>\"");
    if (!snet_label_is_field(label) && !snet_is_number(value))
        return refuse(record, value, "a tag was set to a field; spell a field without \"<>\"");
    if (snet_is_number(value))
        value = snet_convert(value, snet_label_is_real(label));
    struct snet_entry *entry = find(record, label);
    if (!entry)
        return snet_record_add(record, label, value);
    if (!own(&value))
        return refuse(record, value, "out of memory");
    release(entry->value);
    entry->value = value;
    return WEIR_OK;
}

const char *weir_record_label(const weir_record *record, size_t index)
{
    return record && index < record->count ? record->entries[index].label : NULL;
}

const weir_field *weir_record_field(const weir_record *record, const char *label)
{
    const struct snet_entry *entry = find(record, label);
    return entry && !snet_is_number(entry->value) ? entry->value.as.field : NULL;
}

int64_t weir_record_tag(const weir_record *record, const char *label, int64_t otherwise)
{
    const struct snet_entry *entry = find(record, label);
    return entry && entry->value.kind == WEIR_TAG ? entry->value.as.tag : otherwise;
}

double weir_record_real(const weir_record *record, const char *label, double otherwise)
{
    const struct snet_entry *entry = find(record, label);
    return entry && entry->value.kind == WEIR_REAL ? entry->value.as.real : otherwise;
}
