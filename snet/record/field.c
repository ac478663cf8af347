#include "snet/record/field.h"

#include <stdlib.h>
#include <string.h>

enum { WIDE_FROM = 1024, WIDE_ALIGNMENT = 64 };

static weir_field *make(size_t extra, void *data, size_t size, weir_field *owner)
{
    weir_field *field = extra < PTRDIFF_MAX / 2 ? malloc(sizeof *field + extra) : NULL;
    if (field) {
        atomic_init(&field->references, 1);
        field->size = size;
        field->data = data;
        field->owner = owner;
    }
    return field;
}

weir_field *weir_field_new(const void *data, size_t size)
{
    size_t padding = size >= WIDE_FROM && size < PTRDIFF_MAX ? WIDE_ALIGNMENT : 0;
    weir_field *field = make(size + padding, NULL, size, NULL);
    if (!field)
        return NULL;
    field->data = (char *)(field + 1);
    if (padding)
        field->data += -(uintptr_t)field->data % WIDE_ALIGNMENT;
    if (data)
        memcpy(field->data, data, size);
    return field;
}

weir_field *snet_field_adopt(void *data, size_t size)
{
    weir_field *field = make(0, data, size, NULL);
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
    weir_field *slice = make(0, field->data + offset, size, NULL);
    if (slice)
        slice->owner = snet_field_share(field->owner ? field->owner : field);
    return slice;
}

/* Acquiring, so that what other holders read comes before what the caller does next. */
static bool is_last(const weir_field *field)
{
    return atomic_load_explicit(&field->references, memory_order_acquire) == 1;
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

void weir_field_release(weir_field *field)
{
    while (field && (is_last(field) || atomic_fetch_sub(&field->references, 1) == 1)) {
        weir_field *owner = field->owner;
        if (owner == field) {
            free(field->data);
            owner = NULL;
        }
        free(field);
        field = owner;
    }
}

void *weir_data(const weir_field *field)
{
    return field ? field->data : NULL;
}

size_t weir_size(const weir_field *field)
{
    return field ? field->size : 0;
}
