/* Input types while they are being worked out, and the ways to combine them. */
#ifndef SNET_NET_VARIANTS_H
#define SNET_NET_VARIANTS_H

#include "snet/net/table.h"
#include "snet/net/term.h"

/* One way into a net. Labels are borrowed from the terms. */
struct snet_variant {
    struct snet_labels needs; /* sorted */
    /* What is made or consumed on the way, so a later stage cannot expect it from the input. */
    struct snet_table touched;
    bool closed; /* nothing is inherited from such a record, so later stages add no needs */
};

/* Starts as zeros. */
struct snet_variants {
    struct snet_variant *items;
    size_t count, capacity;
};

/* Functions that return bool return false without memory, and leave something fit to be cleared.
 * `*work` grows by the number of labels copied. */

/* Appends a variant that needs these labels. Returns NULL without memory. */
struct snet_variant *snet_variants_add(struct snet_variants *list, const struct snet_labels *needs);

/* Appends a copy of a variant. Returns NULL without memory. */
struct snet_variant *snet_variants_copy(struct snet_variants *list,
                                        const struct snet_variant *variant, size_t *work);

/* Moves all variants of `other` to the end of `list`. */
bool snet_variants_take(struct snet_variants *list, struct snet_variants *other);

bool snet_variant_need(struct snet_variant *variant, char *label);
bool snet_variant_touch(struct snet_variant *variant, const struct snet_labels *labels);

/* Sorts the list, and merges variants with the same needs. */
bool snet_variants_merge(struct snet_variants *list, size_t *work);

/* Turns the variants of A into those of A .. B. */
bool snet_variants_extend(struct snet_variants *first, const struct snet_variants *second,
                          size_t *work);

/* Replaces `type` with the list's needs. */
bool snet_variants_export(const struct snet_variants *list, struct snet_type *type);

void snet_variants_clear(struct snet_variants *list);

#endif
