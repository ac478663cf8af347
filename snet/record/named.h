/* Records by name, as the rest of the library sees them. */
#ifndef SNET_RECORD_NAMED_H
#define SNET_RECORD_NAMED_H

#include <stdbool.h>
#include <weir/record.h>

/* Labels are distinct and well spelt, in the order first set, and at most SNET_MAX_LABELS. */
struct weir_record {
    struct snet_entry {
        char *label;
        weir_value value; /* of its label's kind; a field is a WEIR_OWNED_FIELD */
    } * entries;
    size_t count, capacity;
    const char *failure; /* why a call to set an entry failed, or NULL; a constant */
};

/* weir_record_set_value for a label that is known to be well spelt, to suit the value and not to be
 * in the record yet. */
int snet_record_add(weir_record *record, const char *label, weir_value value);

/* Takes the field of entry `index` from the record, which is then fit only to be freed. */
weir_field *snet_record_take(weir_record *record, size_t index);

/* What is wrong with the spelling of a label, or NULL. */
const char *snet_label_fault(const char *label);

bool snet_is_utf8(const void *data, size_t size);

#endif
