/* Records by name, for host programs and for boxes whose labels are not known in advance.
 *
 * Labels are spelt as in a signature: "image" is a field, "<n>" a tag, "<#k>" a binding tag and
 * "<~x>" a real tag. One thread at a time may use a record. */
#ifndef WEIR_RECORD_H
#define WEIR_RECORD_H

#include "field.h"
#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct weir_record weir_record;

/* An empty record, or NULL without memory. */
weir_record *weir_record_new(void);

/* Releases the record and its fields. NULL is ignored. */
void weir_record_free(weir_record *record);

/* Adds or replaces an entry: weir_record_set(record, "<n>", 3), or
 * weir_record_set(record, "<~x>", weir_double(0.5)). An owned field is taken even on
 * failure. Fails on a NULL record or field, a value of the wrong kind, or no memory; the record
 * remembers that and is refused where it is sent, so a run of calls needs no checks. */
#ifndef __cplusplus
#define weir_record_set(record, label, value)                                                      \
    weir_record_set_value(record, label, WEIR_VALUE(value))
#endif
int weir_record_set_value(weir_record *record, const char *label, weir_value value);

/* The label of entry `index`, or NULL past the last. It lasts until the record changes. */
const char *weir_record_label(const weir_record *record, size_t index);

/* A field that the record still owns, or NULL if it has none of that name. To keep it longer than
 * the record, take a weir_field_slice of it. */
const weir_field *weir_record_field(const weir_record *record, const char *label);

/* The value of a tag or binding tag, or `otherwise` if there is none. */
int64_t weir_record_tag(const weir_record *record, const char *label, int64_t otherwise);

/* The value of a real tag, or `otherwise` if there is none. */
double weir_record_real(const weir_record *record, const char *label, double otherwise);

#ifdef __cplusplus
}

/* Functions, because g++ hides a warning that arises in a macro of an installed header. */
inline int weir_record_set(weir_record *record, const char *label, int64_t value)
{
    return weir_record_set_value(record, label, WEIR_VALUE(value));
}
inline int weir_record_set(weir_record *record, const char *label, weir_value value)
{
    return weir_record_set_value(record, label, value);
}
template <typename Real, typename std::enable_if<weir_has_bare_<Real>::value, int>::type = 0>
WEIR_BARE_ int weir_record_set(weir_record *record, const char *label, Real value)
{
    return weir_record_set_value(record, label, weir_floating_value_(value));
}
template <typename = void>
inline int weir_record_set(weir_record *record, const char *label, weir_field *value)
{
    return weir_record_set_value(record, label, WEIR_VALUE(value));
}
template <typename = void>
inline int weir_record_set(weir_record *record, const char *label, const weir_field *value)
{
    return weir_record_set_value(record, label, WEIR_VALUE(value));
}
#endif
#endif
