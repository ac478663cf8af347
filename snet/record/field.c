#include "snet/record/field.h"

#include "snet/record/recycler.h"

#include <stdlib.h>
#include <string.h>

enum { WIDE_FROM = 1024, WIDE_ALIGNMENT = 64, WORD = 8, FEW_WORDS = 8 };

static inline weir_field *fill(void *block, unsigned size_class, void *data, size_t size)
{
    weir_field *field = block;
    *field = (weir_field){SNET_REFERENCE + size_class, size, data, NULL};
    return field;
}

static weir_field *make(size_t extra, void *data, size_t size)
{
    unsigned size_class = snet_size_class(sizeof(weir_field) + extra);
    void *block = snet_shelved_block(size_class, sizeof(weir_field) + extra);
    if (!block)
        block = snet_new_block(size_class, sizeof(weir_field) + extra);
    return block ? fill(block, size_class, data, size) : NULL;
}

__attribute__((noinline)) static weir_field *make_copy(const void *data, size_t size)
{
    size_t padding = size >= WIDE_FROM ? WIDE_ALIGNMENT : 0;
    weir_field *field = size < PTRDIFF_MAX / 2 ? make(size + padding, NULL, size) : NULL;
    if (!field)
        return NULL;
    field->data = (char *)(field + 1);
    if (padding)
        field->data += -(uintptr_t)field->data % WIDE_ALIGNMENT;
    if (data)
        memcpy(field->data, data, size);
    return field;
}

/* Copies the first and the last `words` of `size` bytes. The caller has probably just written them
 * one by one, so wider loads would have to wait. */
static inline void copy_ends(char *to, const char *from, size_t size, size_t words)
{
#pragma GCC unroll 4
    for (size_t i = 0; i < words; i++) {
        memcpy(to + i * WORD, from + i * WORD, WORD);
        memcpy(to + size - (i + 1) * WORD, from + size - (i + 1) * WORD, WORD);
    }
}

/* A field of a few words is made without a call, which would cost as much as all the rest. */
weir_field *weir_field_new(const void *data, size_t size)
{
    if (size < WORD || size > FEW_WORDS * WORD)
        return make_copy(data, size);
    unsigned size_class = snet_size_class(sizeof(weir_field) + size);
    weir_field *field = snet_shelved_block(size_class, sizeof(weir_field) + size);
    if (!field)
        return make_copy(data, size);
    char *bytes = (char *)(field + 1);
    if (data && size > 4 * WORD)
        copy_ends(bytes, data, size, 4);
    else if (data && size > 2 * WORD)
        copy_ends(bytes, data, size, 2);
    else if (data)
        copy_ends(bytes, data, size, 1);
    return fill(field, size_class, bytes, size);
}

weir_field *snet_field_adopt(void *data, size_t size)
{
    weir_field *field = make(0, data, size);
    if (field)
        field->owner = field;
    else
        free(data);
    return field;
}

weir_field *weir_field_slice(const weir_field *field, size_t offset, size_t size)
{
    if (!field || offset > field->size || size > field->size - offset)
        return NULL;
    if (size == field->size)
        return snet_field_share(field);
    weir_field *slice = make(0, field->data + offset, size);
    if (slice)
        slice->owner = snet_field_share(field->owner ? field->owner : field);
    return slice;
}

/* Acquiring, so that what other holders read comes before what the caller does next. */
static bool is_last(const weir_field *field)
{
    return atomic_load_explicit(&field->references, memory_order_acquire) < 2 * SNET_REFERENCE;
}

bool snet_field_is_private(const weir_field *field)
{
    return is_last(field) && (!field->owner || is_last(field->owner));
}

void weir_field_truncate(weir_field *field, size_t size)
{
    if (field && size < field->size)
        field->size = size;
}

static inline void recycle(weir_field *field)
{
    snet_recycle(field, lpel_peek(&field->references) % SNET_REFERENCE);
}

__attribute__((noinline)) static void release_any(weir_field *field)
{
    while (field && (is_last(field) ||
                     atomic_fetch_sub(&field->references, SNET_REFERENCE) < 2 * SNET_REFERENCE)) {
        weir_field *owner = field->owner;
        if (owner == field) {
            free(field->data);
            owner = NULL;
        }
        recycle(field);
        field = owner;
    }
}

void weir_field_release(weir_field *field)
{
    if (field && is_last(field) && !field->owner)
        recycle(field);
    else
        release_any(field);
}

void *weir_data(const weir_field *field)
{
    return field ? field->data : NULL;
}

size_t weir_size(const weir_field *field)
{
    return field ? field->size : 0;
}
