/* The inside of a field. */
#ifndef SNET_RECORD_FIELD_H
#define SNET_RECORD_FIELD_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <weir/field.h>

enum { SNET_REFERENCE = 256 };

struct weir_field {
    /* SNET_REFERENCE for each reference, plus the size class of this block; see recycler.h. */
    _Atomic uint64_t references;
    size_t size;
    char *data;
    /* What holds the bytes: NULL if they follow this header, the field itself if they are a block
     * of their own, and otherwise the field that this is a slice of. */
    weir_field *owner;
};

static inline weir_field *snet_field_share(const weir_field *field)
{
    weir_field *shared = (weir_field *)field;
    atomic_fetch_add_explicit(&shared->references, SNET_REFERENCE, memory_order_relaxed);
    return shared;
}

/* The header and the first bytes, which may be on the next cache line. It need not be a field. */
static inline void snet_prefetch_field(const weir_field *field)
{
    __builtin_prefetch(field);
    __builtin_prefetch((const void *)((uintptr_t)field + sizeof *field + 16));
}

/* Whether nobody but the caller can see the bytes. */
bool snet_field_is_private(const weir_field *field);

/* A field that takes over a block from malloc, which it frees on failure too. */
weir_field *snet_field_adopt(void *data, size_t size);

#endif
