/* The model's own input types, by the rules of docs/language.md. */
#ifndef TESTS_SNET_REFERENCE_TYPES_H
#define TESTS_SNET_REFERENCE_TYPES_H

#include "tests/snet/reference/model.h"

/* Indexed by the labels needed, and then by whether other binding tags are welcome. */
struct type {
    struct variant {
        bool present, closed;
        unsigned touched;
    } variants[1 << LABELS][2];
};

/* You free the result. */
struct type *type_of(const struct node *node);

/* The size of the best variant that a record with these labels matches, or -1. */
int best_match(const struct type *type, unsigned labels);

static inline bool fits(unsigned labels, unsigned pattern)
{
    return (labels & pattern) == pattern && (labels & BINDING) == (pattern & BINDING);
}

#endif
