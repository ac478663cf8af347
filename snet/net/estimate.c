#include "snet/net/estimate.h"

#include "base/array.h"

#include <stdlib.h>
#include <string.h>

void snet_estimate_forget(struct snet_estimate *estimate)
{
    estimate->open = estimate->any_binding = true;
    estimate->count = estimate->gone_count = 0;
}

static bool has(const struct snet_estimate *estimate, const char *label)
{
    for (size_t i = 0; i < estimate->count; i++)
        if (strcmp(estimate->has[i], label) == 0)
            return true;
    return false;
}

const weir_net *snet_estimate_consumer(const struct snet_estimate *estimate, const char *label)
{
    for (size_t i = 0; i < estimate->gone_count; i++)
        if (strcmp(estimate->gone[i].label, label) == 0)
            return estimate->gone[i].consumer;
    return NULL;
}

static bool may_have(const struct snet_estimate *estimate, const char *label)
{
    if (has(estimate, label))
        return true;
    if (snet_label_is_binding(label))
        return estimate->any_binding;
    return estimate->open && !snet_estimate_consumer(estimate, label);
}

static void gain(struct snet_estimate *estimate, const struct snet_labels *labels)
{
    for (size_t i = 0; i < labels->count; i++) {
        if (has(estimate, labels->names[i]))
            continue;
        if (estimate->count == SNET_MAX_LABELS)
            snet_estimate_forget(estimate);
        estimate->has[estimate->count++] = labels->names[i];
    }
}

void snet_estimate_start(struct snet_estimate *estimate, const struct snet_labels *labels)
{
    estimate->open = estimate->any_binding = labels->any;
    estimate->count = estimate->gone_count = estimate->steps = 0;
    estimate->maker = NULL;
    gain(estimate, labels);
}

const char *snet_estimate_obstacle(const struct snet_estimate *estimate,
                                   const struct snet_labels *pattern)
{
    for (size_t i = 0; i < pattern->count; i++)
        if (!may_have(estimate, pattern->names[i]))
            return pattern->names[i];
    for (size_t i = 0; i < estimate->count && !pattern->any; i++)
        if (snet_label_is_binding(estimate->has[i]) &&
            snet_labels_find(pattern, estimate->has[i]) < 0)
            return estimate->has[i];
    return NULL;
}

bool snet_estimate_always_matches(const struct snet_estimate *estimate,
                                  const struct snet_labels *pattern)
{
    for (size_t i = 0; i < pattern->count; i++)
        if (!has(estimate, pattern->names[i]))
            return false;
    return pattern->any || (!estimate->any_binding && !snet_estimate_obstacle(estimate, pattern));
}

void snet_estimate_match(struct snet_estimate *estimate, const struct snet_labels *pattern)
{
    estimate->any_binding &= pattern->any;
    gain(estimate, pattern);
}

void snet_estimate_pass(struct snet_estimate *estimate, const weir_net *net,
                        const struct snet_labels *pattern, const struct snet_labels *output)
{
    size_t kept = 0;
    for (size_t i = 0; i < estimate->count; i++)
        if (snet_labels_find(pattern, estimate->has[i]) < 0)
            estimate->has[kept++] = estimate->has[i];
    estimate->count = kept;

    kept = 0;
    for (size_t i = 0; i < estimate->gone_count; i++)
        if (snet_labels_find(output, estimate->gone[i].label) < 0)
            estimate->gone[kept++] = estimate->gone[i];
    estimate->gone_count = kept;
    for (size_t i = 0; i < pattern->count; i++) {
        if (snet_labels_find(output, pattern->names[i]) >= 0)
            continue;
        if (estimate->gone_count == SNET_REMEMBERED)
            memmove(estimate->gone, estimate->gone + 1,
                    --estimate->gone_count * sizeof *estimate->gone);
        estimate->gone[estimate->gone_count++] = (struct snet_loss){pattern->names[i], net};
    }
    estimate->any_binding = false;
    estimate->maker = net;
    estimate->steps++;
    gain(estimate, output);
}

static bool covers(const struct snet_estimate *known, const struct snet_estimate *estimate)
{
    if (known->open && known->any_binding && !known->count && !known->gone_count)
        return true;
    if (known->open != estimate->open || known->any_binding != estimate->any_binding ||
        known->count != estimate->count)
        return false;
    for (size_t i = 0; i < known->count; i++)
        if (!has(estimate, known->has[i]))
            return false;
    for (size_t i = 0; known->open && i < known->gone_count; i++)
        if (!snet_estimate_consumer(estimate, known->gone[i].label))
            return false;
    return true;
}

bool snet_estimates_add(struct snet_estimates *list, const struct snet_estimate *estimate)
{
    for (size_t i = 0; i < list->count; i++)
        if (covers(&list->items[i], estimate))
            return true;
    struct snet_estimate *items =
        base_make_room(list->items, list->count, &list->capacity, sizeof *items);
    if (!items)
        return false;
    list->items = items;
    list->items[list->count++] = *estimate;
    if (list->count == SNET_MAX_ESTIMATES)
        snet_estimate_forget(&list->items[list->count - 1]);
    return true;
}

void snet_estimates_clear(struct snet_estimates *list)
{
    free(list->items);
    *list = (struct snet_estimates){0};
}
