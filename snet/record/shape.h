/* Shapes and packed records.
 *
 * A shape is a set of labels, made once for each run. A record lies packed in a batch:
 *
 *   | shape | frames ... | fields ... | real tags ... | integer tags ... |
 *
 * with one word for each. Frames are what the combinators around its place in the net need it to
 * carry, so their number depends only on that place. */
#ifndef SNET_RECORD_SHAPE_H
#define SNET_RECORD_SHAPE_H

#include "snet/record/field.h"
#include "snet/record/label.h"

#include <weir/record.h>
#include <weir/status.h>

enum { SNET_MAX_SHAPES = 1 << 16 };

struct snet_shape {
    uint32_t id; /* counts from 0 */
    uint32_t count, fields, bindings;
    uint32_t first_integer;  /* they come last, so that one comparison tells them from the rest */
    struct snet_shape *next; /* in its hash bucket */
    const char *labels[];    /* in the order above, and then sorted */
};

struct snet_shapes;

/* The shape of the packed records that are only their frames. No user's record has it. */
extern const struct snet_shape snet_token;

struct snet_shapes *snet_shapes_new(void);
void snet_shapes_free(struct snet_shapes *shapes);

/* Any thread may call these. `labels` are distinct, and get sorted. Returns NULL on failure. */
const struct snet_shape *snet_shape_of(struct snet_shapes *shapes, const char **labels,
                                       size_t count, weir_error *error);
uint32_t snet_shape_count(struct snet_shapes *shapes);
const struct snet_shape *snet_shape_at(struct snet_shapes *shapes, uint32_t id);

/* The position of a label among the values, or -1. */
int snet_shape_find(const struct snet_shape *shape, const char *label);

/* A record by name that shares the fields of a packed one, or NULL without memory. Fields that have
 * been taken are left out. */
weir_record *snet_unpack(const struct snet_shape *shape, const uint64_t *values);

/* Moves the entries of `record` into `values` and frees it, also on failure. `last` is a guess at
 * the shape, or NULL. */
const struct snet_shape *snet_pack(struct snet_shapes *shapes, weir_record *record,
                                   const struct snet_shape *last, uint64_t *values,
                                   weir_error *error);

static inline const struct snet_shape *snet_shape_in(const uint64_t *record)
{
    return (const struct snet_shape *)(uintptr_t)record[0];
}

static inline weir_field *snet_field_in(uint64_t value)
{
    return (weir_field *)(uintptr_t)value;
}

static inline size_t snet_record_words(const uint64_t *record, size_t frames)
{
    return 1 + frames + snet_shape_in(record)->count;
}

/* What the values stand for: the bytes of each field, and eight for each tag. */
static inline size_t snet_payload(const struct snet_shape *shape, const uint64_t *values)
{
    size_t bytes = (shape->count - shape->fields) * sizeof *values;
    for (uint32_t i = 0; i < shape->fields; i++)
        bytes += snet_field_in(values[i])->size;
    return bytes;
}

static inline void snet_release_values(const struct snet_shape *shape, const uint64_t *values)
{
    for (uint32_t i = 0; i < shape->fields; i++)
        weir_field_release(snet_field_in(values[i]));
}

/* Releases the fields of the records in `words` words. */
void snet_release_records(const uint64_t *records, size_t words, size_t frames);

#endif
