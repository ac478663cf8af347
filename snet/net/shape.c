#include "snet/net/shape.h"

#include <stdlib.h>
#include <string.h>

void snet_shape_forget(struct snet_shape *shape)
{
    shape->open = shape->any_binding = true;
    shape->count = shape->gone_count = 0;
}

static bool has(const struct snet_shape *shape, const char *label)
{
    for (size_t i = 0; i < shape->count; i++)
        if (strcmp(shape->has[i], label) == 0)
            return true;
    return false;
}

const weir_net *snet_shape_consumer(const struct snet_shape *shape, const char *label)
{
    for (size_t i = 0; i < shape->gone_count; i++)
        if (strcmp(shape->gone[i].label, label) == 0)
            return shape->gone[i].consumer;
    return NULL;
}

static bool may_have(const struct snet_shape *shape, const char *label)
{
    if (has(shape, label))
        return true;
    if (snet_label_is_binding(label))
        return shape->any_binding;
    return shape->open && !snet_shape_consumer(shape, label);
}

static void gain(struct snet_shape *shape, const struct snet_labels *labels)
{
    for (size_t i = 0; i < labels->count; i++) {
        if (has(shape, labels->names[i]))
            continue;
        if (shape->count == SNET_MAX_LABELS)
            snet_shape_forget(shape);
        shape->has[shape->count++] = labels->names[i];
    }
}

void snet_shape_start(struct snet_shape *shape, const struct snet_labels *labels)
{
    shape->open = shape->any_binding = labels->any;
    shape->count = shape->gone_count = shape->steps = 0;
    shape->maker = NULL;
    gain(shape, labels);
}

const char *snet_shape_obstacle(const struct snet_shape *shape, const struct snet_labels *pattern)
{
    for (size_t i = 0; i < pattern->count; i++)
        if (!may_have(shape, pattern->names[i]))
            return pattern->names[i];
    for (size_t i = 0; i < shape->count && !pattern->any; i++)
        if (snet_label_is_binding(shape->has[i]) && snet_labels_find(pattern, shape->has[i]) < 0)
            return shape->has[i];
    return NULL;
}

bool snet_shape_always_matches(const struct snet_shape *shape, const struct snet_labels *pattern)
{
    for (size_t i = 0; i < pattern->count; i++)
        if (!has(shape, pattern->names[i]))
            return false;
    return pattern->any || (!shape->any_binding && !snet_shape_obstacle(shape, pattern));
}

void snet_shape_match(struct snet_shape *shape, const struct snet_labels *pattern)
{
    shape->any_binding &= pattern->any;
    gain(shape, pattern);
}

void snet_shape_pass(struct snet_shape *shape, const weir_net *net,
                     const struct snet_labels *output)
{
    const struct snet_labels *pattern = &net->patterns[0].labels;
    size_t kept = 0;
    for (size_t i = 0; i < shape->count; i++)
        if (snet_labels_find(pattern, shape->has[i]) < 0)
            shape->has[kept++] = shape->has[i];
    shape->count = kept;

    kept = 0;
    for (size_t i = 0; i < shape->gone_count; i++)
        if (snet_labels_find(output, shape->gone[i].label) < 0)
            shape->gone[kept++] = shape->gone[i];
    shape->gone_count = kept;
    for (size_t i = 0; i < pattern->count; i++) {
        if (snet_labels_find(output, pattern->names[i]) >= 0)
            continue;
        if (shape->gone_count == SNET_REMEMBERED)
            memmove(shape->gone, shape->gone + 1, --shape->gone_count * sizeof *shape->gone);
        shape->gone[shape->gone_count++] = (struct snet_loss){pattern->names[i], net};
    }
    shape->any_binding = false;
    shape->maker = net;
    shape->steps++;
    gain(shape, output);
}

static bool covers(const struct snet_shape *known, const struct snet_shape *shape)
{
    if (known->open && known->any_binding && !known->count && !known->gone_count)
        return true;
    if (known->open != shape->open || known->any_binding != shape->any_binding ||
        known->count != shape->count)
        return false;
    for (size_t i = 0; i < known->count; i++)
        if (!has(shape, known->has[i]))
            return false;
    for (size_t i = 0; known->open && i < known->gone_count; i++)
        if (!snet_shape_consumer(shape, known->gone[i].label))
            return false;
    return true;
}

bool snet_shapes_add(struct snet_shapes *list, const struct snet_shape *shape)
{
    for (size_t i = 0; i < list->count; i++)
        if (covers(&list->items[i], shape))
            return true;
    if (list->count == list->capacity) {
        size_t capacity = 2 * list->capacity + 1;
        struct snet_shape *items = realloc(list->items, capacity * sizeof *items);
        if (!items)
            return false;
        list->items = items;
        list->capacity = capacity;
    }
    list->items[list->count++] = *shape;
    if (list->count == SNET_MAX_SHAPES)
        snet_shape_forget(&list->items[list->count - 1]);
    return true;
}

void snet_shapes_clear(struct snet_shapes *list)
{
    free(list->items);
    *list = (struct snet_shapes){0};
}
