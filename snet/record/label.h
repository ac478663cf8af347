/* Labels: the names of a record's entries. */
#ifndef SNET_RECORD_LABEL_H
#define SNET_RECORD_LABEL_H

#include <stdbool.h>
#include <string.h>

enum {
    SNET_MAX_LABELS = 256, /* in a record, and so in any list */
    SNET_MAX_NAME = 255    /* bytes in a label or a name */
};

/* Labels are spelt "x", "<x>", "<#x>" or "<~x>", so the spelling gives the name space. */
static inline bool snet_label_is_field(const char *label)
{
    return label[0] != '<';
}

static inline bool snet_label_is_binding(const char *label)
{
    return label[0] == '<' && label[1] == '#';
}

static inline bool snet_label_is_real(const char *label)
{
    return label[0] == '<' && label[1] == '~';
}

/* Starts the labels of fields that the runtime adds for itself. It is U+FDD0, which Unicode sets
 * aside for such uses. */
#define SNET_RESERVED_LABEL "\xef\xb7\x90"

static inline bool snet_label_is_reserved(const char *label)
{
    return strncmp(label, SNET_RESERVED_LABEL, sizeof SNET_RESERVED_LABEL - 1) == 0;
}

#endif
