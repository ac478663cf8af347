#include "snet/record/shape.h"

#include "base/error.h"
#include "snet/record/named.h"
#include "snet/record/real.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { BUCKETS = 4096 };

struct snet_shapes {
    pthread_mutex_t mutex;
    atomic_uint count;
    struct snet_shape *buckets[BUCKETS];
    const struct snet_shape *all[SNET_MAX_SHAPES]; /* untouched pages cost nothing */
};

const struct snet_shape snet_token = {0};

struct snet_shapes *snet_shapes_new(void)
{
    struct snet_shapes *shapes = calloc(1, sizeof *shapes);
    if (shapes) {
        pthread_mutex_init(&shapes->mutex, NULL);
        shapes->all[shapes->count++] = &snet_token;
    }
    return shapes;
}

void snet_shapes_free(struct snet_shapes *shapes)
{
    if (!shapes)
        return;
    for (uint32_t id = 1; id < shapes->count; id++)
        free((void *)shapes->all[id]);
    pthread_mutex_destroy(&shapes->mutex);
    free(shapes);
}

static int section_of(const char *label)
{
    return snet_label_is_field(label) ? 0 : snet_label_is_real(label) ? 1 : 2;
}

static int compare_labels(const void *left, const void *right)
{
    const char *a = *(const char *const *)left, *b = *(const char *const *)right;
    int kinds = section_of(a) - section_of(b);
    return kinds ? kinds : strcmp(a, b);
}

static bool has_labels(const struct snet_shape *shape, const char **labels, size_t count)
{
    size_t same = 0;
    while (shape->count == count && same < count && !strcmp(shape->labels[same], labels[same]))
        same++;
    return shape->count == count && same == count;
}

static struct snet_shape *make_shape(const char **labels, size_t count, size_t spelling_size)
{
    struct snet_shape *shape = calloc(1, sizeof *shape + count * sizeof *labels + spelling_size);
    if (!shape)
        return NULL;
    char *text = (char *)(shape->labels + count);
    shape->count = count;
    for (size_t i = 0; i < count; i++) {
        shape->labels[i] = text;
        text = stpcpy(text, labels[i]) + 1;
        shape->fields += snet_label_is_field(labels[i]);
        shape->first_integer += section_of(labels[i]) < 2;
        shape->bindings += snet_label_is_binding(labels[i]);
    }
    return shape;
}

const struct snet_shape *snet_shape_of(struct snet_shapes *shapes, const char **labels,
                                       size_t count, weir_error *error)
{
    if (count > SNET_MAX_LABELS) {
        base_fail(error, "a record would have %zu labels; the limit is %d", count, SNET_MAX_LABELS);
        return NULL;
    }
    qsort(labels, count, sizeof *labels, compare_labels);
    size_t hash = 0, spelling_size = count;
    for (size_t i = 0; i < count; i++)
        for (const char *c = labels[i]; *c; c++, spelling_size++)
            hash = hash * 31 + (unsigned char)*c;

    pthread_mutex_lock(&shapes->mutex);
    struct snet_shape **bucket = &shapes->buckets[hash % BUCKETS], *shape = *bucket;
    while (shape && !has_labels(shape, labels, count))
        shape = shape->next;
    if (!shape && shapes->count == SNET_MAX_SHAPES) {
        base_fail(error, "the records have more than %d different sets of labels",
                  SNET_MAX_SHAPES - 1);
    } else if (!shape && !(shape = make_shape(labels, count, spelling_size))) {
        base_no_memory(error);
    } else if (!shape->id) {
        shape->id = shapes->count;
        shape->next = *bucket;
        shapes->all[shape->id] = *bucket = shape;
        shapes->count++;
    }
    pthread_mutex_unlock(&shapes->mutex);
    return shape;
}

uint32_t snet_shape_count(struct snet_shapes *shapes)
{
    return shapes->count;
}

const struct snet_shape *snet_shape_at(struct snet_shapes *shapes, uint32_t id)
{
    return shapes->all[id];
}

int snet_shape_find(const struct snet_shape *shape, const char *label)
{
    const char *const *found =
        bsearch(&label, shape->labels, shape->count, sizeof label, compare_labels);
    return found ? (int)(found - shape->labels) : -1;
}

weir_record *snet_unpack(const struct snet_shape *shape, const uint64_t *values)
{
    weir_record *record = weir_record_new();
    for (uint32_t i = 0; record && i < shape->count; i++) {
        if (i < shape->fields && !values[i])
            continue;
        weir_value value = i < shape->fields
                               ? WEIR_VALUE(snet_field_share(snet_field_in(values[i])))
                           : i >= shape->first_integer ? WEIR_VALUE((int64_t)values[i])
                                                       : weir_double(snet_real_in(values[i]));
        if (snet_record_add(record, shape->labels[i], value) != WEIR_OK) {
            weir_record_free(record);
            return NULL;
        }
    }
    return record;
}

static bool find_all(const struct snet_shape *shape, const weir_record *record, int *positions)
{
    bool found = shape && shape->count == record->count;
    for (size_t i = 0; found && i < record->count; i++)
        found = (positions[i] = snet_shape_find(shape, record->entries[i].label)) >= 0;
    return found;
}

const struct snet_shape *snet_pack(struct snet_shapes *shapes, weir_record *record,
                                   const struct snet_shape *last, uint64_t *values,
                                   weir_error *error)
{
    if (!record || record->failure) {
        base_fail(error, "a record is incomplete: %s", record ? record->failure : "out of memory");
        weir_record_free(record);
        return NULL;
    }
    int positions[SNET_MAX_LABELS];
    const struct snet_shape *shape = last;
    bool found = find_all(shape, record, positions);
    if (!found) {
        const char *labels[SNET_MAX_LABELS];
        for (size_t i = 0; i < record->count; i++)
            labels[i] = record->entries[i].label;
        shape = snet_shape_of(shapes, labels, record->count, error);
        found = find_all(shape, record, positions);
    }
    for (size_t i = 0, count = record->count; found && i < count; i++) {
        weir_value value = record->entries[i].value;
        values[positions[i]] = snet_is_number(value) ? snet_word_of_number(value)
                                                     : (uintptr_t)snet_record_take(record, i);
    }
    weir_record_free(record);
    return shape;
}

void snet_release_records(const uint64_t *records, size_t words, size_t frames)
{
    for (size_t at = 0; at < words; at += snet_record_words(records + at, frames))
        snet_release_values(snet_shape_in(records + at), records + at + 1 + frames);
}
