/* Fields: the bytes that records carry. They are shared by reference count, not copied.
 *
 * A `weir_field *` is a reference that you own: emit it or release it. A `const weir_field *` is
 * borrowed and read-only. Every function here may be called from any thread. */
#ifndef WEIR_FIELD_H
#define WEIR_FIELD_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct weir_field weir_field;

/* A writable field of `size` bytes, a copy of `data` or uninitialised if that is NULL. The bytes
 * are aligned to 16, and to 64 from 1 KiB up. Returns NULL without memory. */
weir_field *weir_field_new(const void *data, size_t size);

/* A reference to `size` bytes of `field` from `offset`, without a copy. Neither may be written
 * afterwards. Only these bytes travel to another rank, but on this one they keep the whole field in
 * memory. Returns NULL without memory or if the range is outside the field. */
weir_field *weir_field_slice(const weir_field *field, size_t offset, size_t size);

/* Shortens a field that has not been shared yet. A larger size is ignored. */
void weir_field_truncate(weir_field *field, size_t size);

/* Gives up a reference. NULL is ignored. */
void weir_field_release(weir_field *field);

/* Write to the bytes only if the field came from weir_field_new or weir_take. No NUL follows
 * them. For NULL these give NULL and 0. */
void *weir_data(const weir_field *field);
size_t weir_size(const weir_field *field);

enum weir_value_kind { WEIR_TAG, WEIR_OWNED_FIELD, WEIR_BORROWED_FIELD };

/* One entry of a record. The macros weir_emit and weir_record_set make these for you. */
typedef struct weir_value {
    enum weir_value_kind kind;
    union {
        int64_t tag;
        const weir_field *field;
    } as;
} weir_value;

static inline weir_value weir_tag_value_(int64_t tag)
{
    weir_value value;
    value.kind = WEIR_TAG;
    value.as.tag = tag;
    return value;
}

static inline weir_value weir_borrowed_value_(const weir_field *field)
{
    weir_value value;
    value.kind = WEIR_BORROWED_FIELD;
    value.as.field = field;
    return value;
}

static inline weir_value weir_owned_value_(weir_field *field)
{
    weir_value value;
    value.kind = WEIR_OWNED_FIELD;
    value.as.field = field;
    return value;
}

#ifdef __cplusplus
}
inline weir_value WEIR_VALUE(int64_t tag)
{
    return weir_tag_value_(tag);
}
template <typename = void> weir_value WEIR_VALUE(weir_field *field)
{
    return weir_owned_value_(field);
}
template <typename = void> weir_value WEIR_VALUE(const weir_field *field)
{
    return weir_borrowed_value_(field);
}
#else
/* Any integer is a tag, a `weir_field *` is handed over and a `const weir_field *` is shared. */
/* clang-format off */
#define WEIR_VALUE(x) _Generic((x),                   \
    weir_field *: weir_owned_value_,                  \
    const weir_field *: weir_borrowed_value_,         \
    default: weir_tag_value_)(x)
/* clang-format on */
#endif
#endif
