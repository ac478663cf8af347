/* Fields: the bytes that records carry. They are shared by reference count, not copied.
 *
 * A `weir_field *` is a reference that you own: emit it or release it. A `const weir_field *` is
 * borrowed and read-only. Every function here may be called from any thread. */
#ifndef WEIR_FIELD_H
#define WEIR_FIELD_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#include <type_traits>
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

enum weir_value_kind { WEIR_TAG, WEIR_OWNED_FIELD, WEIR_BORROWED_FIELD, WEIR_REAL };

/* One entry of a record. The macros weir_emit and weir_record_set make these for you. */
typedef struct weir_value {
    enum weir_value_kind kind;
    union {
        int64_t tag;
        const weir_field *field;
        double real;
    } as;
} weir_value;

/* The value for a real tag: weir_emit(call, 0, weir_double(3.99)).
 *
 * A bare 3.99 does the same, but draws a warning, because the compiler cannot see whether its tag
 * is real, and an integer tag would get 3. An integer needs no wrapper for either kind of tag. */
static inline weir_value weir_double(double real)
{
    weir_value value;
    value.kind = WEIR_REAL;
    value.as.real = real;
    return value;
}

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

static inline weir_value weir_same_value_(weir_value value)
{
    return value;
}

/* From 2^53 up a double has no fraction, and a long double may have more digits for an integer. */
static inline weir_value weir_floating_value_(long double real)
{
    long double size = real < 0 ? -real : real;
    return size >= 9007199254740992.0L && size < 9223372036854775808.0L
               ? weir_tag_value_((int64_t)real)
               : weir_double((double)real);
}

#ifdef __GNUC__
#define WEIR_BARE_                                                                                 \
    __attribute__((deprecated("an integer tag truncates this number; write weir_double(x) for a "  \
                              "real tag such as <~x>, or (int64_t)x for an integer tag")))
#else
#define WEIR_BARE_
#endif

#ifdef __cplusplus
}
template <typename... Values> struct weir_has_bare_ : std::false_type {
};
template <typename First, typename... Rest>
struct weir_has_bare_<First, Rest...>
    : std::integral_constant<bool, std::is_floating_point<First>::value ||
                                       weir_has_bare_<Rest...>::value> {
};

inline weir_value WEIR_VALUE(int64_t tag)
{
    return weir_tag_value_(tag);
}
inline weir_value WEIR_VALUE(weir_value value)
{
    return value;
}
template <typename Real, typename std::enable_if<weir_has_bare_<Real>::value, int>::type = 0>
WEIR_BARE_ weir_value WEIR_VALUE(Real real)
{
    return weir_floating_value_(real);
}
template <typename = void> weir_value WEIR_VALUE(weir_field *field)
{
    return weir_owned_value_(field);
}
template <typename = void> weir_value WEIR_VALUE(const weir_field *field)
{
    return weir_borrowed_value_(field);
}

/* WEIR_VALUE without the warning, for a template that gives its own. */
template <typename Real> weir_value weir_quiet_value_(Real real, std::true_type)
{
    return weir_floating_value_(real);
}
template <typename Value> weir_value weir_quiet_value_(Value value, std::false_type)
{
    return WEIR_VALUE(value);
}
#else
/* A deprecated function would warn in the branches of _Generic that are not taken too, so the
 * warning is on a member that is looked up afterwards. */
/* clang-format off */
static const struct { weir_value (*weir_bare_number)(int64_t); } weir_tag_ = {weir_tag_value_};
static const struct { weir_value (*weir_bare_number)(weir_value); } weir_same_ = {weir_same_value_};
static const struct { weir_value (*weir_bare_number)(weir_field *); } weir_owned_ = {weir_owned_value_};
static const struct { weir_value (*weir_bare_number)(const weir_field *); } weir_borrowed_ = {weir_borrowed_value_};
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
static const struct { weir_value (*weir_bare_number)(long double) WEIR_BARE_; } weir_floating_ = {weir_floating_value_};
#pragma GCC diagnostic pop

/* A number is a tag, a `weir_field *` is handed over and a `const weir_field *` is shared. */
#define WEIR_VALUE(x) _Generic((x),     \
    weir_field *: weir_owned_,          \
    const weir_field *: weir_borrowed_, \
    weir_value: weir_same_,             \
    float: weir_floating_,              \
    double: weir_floating_,             \
    long double: weir_floating_,        \
    default: weir_tag_).weir_bare_number(x)
/* clang-format on */
#endif
#endif
