#include "snet/net/variants.h"

#include "base/array.h"
#include "snet/net/build.h"

#include <stdlib.h>
#include <string.h>

static void clear_variant(struct snet_variant *variant)
{
    free(variant->needs.names);
    snet_table_clear(&variant->touched);
}

void snet_variants_clear(struct snet_variants *list)
{
    for (size_t i = 0; i < list->count; i++)
        clear_variant(&list->items[i]);
    free(list->items);
    *list = (struct snet_variants){0};
}

static struct snet_variant *append(struct snet_variants *list)
{
    struct snet_variant *items =
        base_make_room(list->items, list->count, &list->capacity, sizeof *items);
    if (!items)
        return NULL;
    list->items = items;
    list->items[list->count] = (struct snet_variant){0};
    return &list->items[list->count++];
}

/* Empties `variant` into a new place at the end of the list. */
static struct snet_variant *move_to(struct snet_variants *list, struct snet_variant *variant)
{
    struct snet_variant *moved = append(list);
    if (moved) {
        *moved = *variant;
        *variant = (struct snet_variant){0};
    }
    return moved;
}

static bool copy_labels(struct snet_labels *copy, const struct snet_labels *labels)
{
    *copy = (struct snet_labels){.any = labels->any};
    if (!labels->count)
        return true;
    if (!(copy->names = malloc(labels->count * sizeof *copy->names)))
        return false;
    memcpy(copy->names, labels->names, labels->count * sizeof *copy->names);
    copy->count = labels->count;
    return true;
}

bool snet_variant_need(struct snet_variant *variant, char *label)
{
    struct snet_labels *needs = &variant->needs;
    /* No record is large enough to match a variant that is already over the limit. */
    if (needs->count > SNET_MAX_LABELS || snet_labels_find(needs, label) >= 0)
        return true;
    char **names = realloc(needs->names, (needs->count + 1) * sizeof *names);
    if (!names)
        return false;
    size_t at = needs->count++;
    for (; at > 0 && strcmp(names[at - 1], label) > 0; at--)
        names[at] = names[at - 1];
    names[at] = label;
    needs->names = names;
    return snet_table_add(&variant->touched, label);
}

bool snet_variant_touch(struct snet_variant *variant, const struct snet_labels *labels)
{
    for (size_t i = 0; i < labels->count; i++)
        if (!snet_table_add(&variant->touched, labels->names[i]))
            return false;
    return true;
}

struct snet_variant *snet_variants_add(struct snet_variants *list, const struct snet_labels *needs)
{
    struct snet_variant *variant = append(list);
    if (!variant)
        return NULL;
    variant->needs.any = needs->any;
    for (size_t i = 0; i < needs->count; i++)
        if (!snet_variant_need(variant, needs->names[i]))
            return NULL;
    return variant;
}

struct snet_variant *snet_variants_copy(struct snet_variants *list,
                                        const struct snet_variant *variant, size_t *work)
{
    struct snet_variant *copy = append(list);
    *work += 1 + variant->touched.count;
    if (!copy || !copy_labels(&copy->needs, &variant->needs) ||
        !snet_table_merge(&copy->touched, &variant->touched))
        return NULL;
    copy->closed = variant->closed;
    return copy;
}

bool snet_variants_take(struct snet_variants *list, struct snet_variants *other)
{
    bool ok = true;
    for (size_t i = 0; ok && i < other->count; i++)
        ok = move_to(list, &other->items[i]);
    snet_variants_clear(other);
    return ok;
}

static int compare_needs(const void *left, const void *right)
{
    const struct snet_labels *a = &((const struct snet_variant *)left)->needs;
    const struct snet_labels *b = &((const struct snet_variant *)right)->needs;
    for (size_t i = 0; i < a->count && i < b->count; i++) {
        int order = strcmp(a->names[i], b->names[i]);
        if (order)
            return order;
    }
    return a->count != b->count ? (a->count < b->count ? -1 : 1) : a->any - b->any;
}

bool snet_variants_merge(struct snet_variants *list, size_t *work)
{
    if (list->count < 2)
        return true;
    qsort(list->items, list->count, sizeof *list->items, compare_needs);
    bool ok = true;
    size_t kept = 1;
    for (size_t i = 1; i < list->count; i++) {
        struct snet_variant *last = &list->items[kept - 1], *next = &list->items[i];
        *work += 1 + next->touched.count;
        if (compare_needs(last, next) != 0) {
            list->items[kept++] = *next;
            continue;
        }
        ok = ok && snet_table_merge(&last->touched, &next->touched);
        last->closed &= next->closed;
        clear_variant(next);
    }
    list->count = kept;
    return ok;
}

/* Binding tags are not inherited, so only the identity lets the input supply one. */
static bool leads_to(const struct snet_variant *first, const struct snet_variant *second)
{
    if (first->closed)
        return false;
    for (size_t i = 0; i < second->needs.count && !first->needs.any; i++) {
        const char *label = second->needs.names[i];
        if (snet_label_is_binding(label) && !snet_table_find(&first->touched, label))
            return false;
    }
    return true;
}

static bool continue_with(struct snet_variant *first, const struct snet_variant *second,
                          size_t *work)
{
    for (size_t i = 0; i < second->needs.count; i++) {
        char *label = second->needs.names[i];
        if (!snet_table_find(&first->touched, label) && !snet_variant_need(first, label))
            return false;
    }
    first->needs.any &= second->needs.any;
    first->closed = second->closed;
    *work += 1 + second->touched.count;
    return snet_table_merge(&first->touched, &second->touched);
}

/* The last way on uses up `first` itself, so a plain chain copies nothing. */
static bool extend_one(struct snet_variants *result, struct snet_variant *first,
                       const struct snet_variants *second, size_t *work)
{
    const struct snet_variant *pending = NULL;
    for (size_t i = 0; i < second->count; i++) {
        if (!leads_to(first, &second->items[i]))
            continue;
        if (pending) {
            struct snet_variant *copy = snet_variants_copy(result, first, work);
            if (!copy || !continue_with(copy, pending, work))
                return false;
        }
        pending = &second->items[i];
    }
    struct snet_variant *moved = move_to(result, first);
    return moved && (!pending || continue_with(moved, pending, work));
}

bool snet_variants_extend(struct snet_variants *first, const struct snet_variants *second,
                          size_t *work)
{
    struct snet_variants result = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < first->count; i++)
        ok = extend_one(&result, &first->items[i], second, work);
    snet_variants_clear(first);
    *first = result;
    return ok && snet_variants_merge(first, work);
}

bool snet_variants_export(const struct snet_variants *list, struct snet_type *type)
{
    snet_type_clear(type);
    if (list->count && !(type->variants = calloc(list->count, sizeof *type->variants)))
        return false;
    for (; type->count < list->count; type->count++)
        if (!copy_labels(&type->variants[type->count], &list->items[type->count].needs))
            return false;
    return true;
}
