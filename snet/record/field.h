/* The inside of a field. */
#ifndef SNET_RECORD_FIELD_H
#define SNET_RECORD_FIELD_H

#include <stdatomic.h>
#include <stdbool.h>
#include <weir/field.h>

struct weir_field {
    atomic_size_t references;
    uint64_t size : 56, size_class : 8; /* the class is that of this block; see recycler.h */
    char *data;
    /* What holds the bytes: NULL if they follow this header, the field itself if they are a block
     * of their own, and otherwise the field that this is a slice of. */
    weir_field *owner;
};

static inline weir_field *snet_field_share(const weir_field *field)
{
    weir_field *shared = (weir_field *)field;
    atomic_fetch_add_explicit(&shared->references, 1, memory_order_relaxed);
    return shared;
}

/* Whether nobody but the caller can see the bytes. */
bool snet_field_is_private(const weir_field *field);

/* A field that takes over a block from malloc, which it frees on failure too. */
weir_field *snet_field_adopt(void *data, size_t size);

#endif
