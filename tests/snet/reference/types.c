#include "tests/snet/reference/types.h"

#include <stdlib.h>

/* Visits the variants of a type as `needs` and `any`. */
#define EACH_VARIANT(type, needs, any)                                                             \
    for (unsigned(needs) = 0; (needs) < 1 << LABELS; (needs)++)                                    \
        for (int(any) = 0; (any) < 2; (any)++)                                                     \
            if ((type)->variants[needs][any].present)

static struct type *empty(void)
{
    struct type *type = calloc(1, sizeof *type);
    if (!type)
        abort();
    return type;
}

static void add(struct type *type, unsigned needs, bool any, unsigned touched, bool closed)
{
    struct variant *variant = &type->variants[needs][any];
    variant->closed = closed && (!variant->present || variant->closed);
    variant->touched |= touched | needs;
    variant->present = true;
}

static void add_all(struct type *type, struct type *more, unsigned needed, unsigned touched)
{
    EACH_VARIANT(more, needs, any)
    {
        const struct variant *variant = &more->variants[needs][any];
        add(type, needs | needed, any, variant->touched | touched, variant->closed);
    }
    free(more);
}

static struct type *in_series(struct type *first, struct type *second)
{
    struct type *both = empty();
    EACH_VARIANT(first, needs, any)
    {
        const struct variant *a = &first->variants[needs][any];
        bool goes_on = false;
        EACH_VARIANT(second, later, later_any)
        {
            const struct variant *b = &second->variants[later][later_any];
            unsigned extra = later & ~a->touched;
            if (a->closed || ((extra & BINDING) && !any))
                continue;
            add(both, needs | extra, any && later_any, a->touched | b->touched, b->closed);
            goes_on = true;
        }
        if (!goes_on)
            add(both, needs, any, a->touched, a->closed);
    }
    free(first);
    free(second);
    return both;
}

static struct type *of_leaf(const struct node *leaf)
{
    struct type *type = empty();
    unsigned touched = 0;
    for (size_t i = 0; i < leaf->output_count; i++)
        touched |= leaf->outputs[i].labels;
    for (size_t i = 0; leaf->kind == CELL && i < leaf->pattern_count; i++)
        touched |= leaf->patterns[i].labels;
    for (size_t i = 0; i < leaf->pattern_count; i++) {
        bool closed = leaf->kind == CELL && i > 0;
        add(type, leaf->patterns[i].labels, false, closed ? 0 : touched, closed);
    }
    if (leaf->kind == IDENTITY)
        add(type, 0, true, 0, false);
    return type;
}

/* A chain is taken from the left, whatever its parentheses. `before` may be NULL. */
static struct type *of_chain(struct type *before, const struct node *node)
{
    if (node->kind != SERIAL)
        return before ? in_series(before, type_of(node)) : type_of(node);
    for (size_t i = 0; i < node->child_count; i++)
        before = of_chain(before, node->children[i]);
    return before;
}

struct type *type_of(const struct node *node)
{
    if (node->kind == SERIAL)
        return of_chain(NULL, node);
    if (!node->child_count)
        return of_leaf(node);
    struct type *type = type_of(node->children[0]);
    for (size_t i = 1; i < node->child_count; i++)
        add_all(type, type_of(node->children[i]), 0, 0);
    unsigned touched = 0;
    for (size_t i = 0; node->kind != SPLIT && i < node->pattern_count; i++) {
        touched |= node->patterns[i].labels;
        EACH_VARIANT(type, needs, any)
        {
            touched |= type->variants[needs][any].touched;
        }
    }
    struct type *whole = empty();
    add_all(whole, type, node->kind == SPLIT ? BIT(node->number) : 0, touched);
    for (size_t i = 0; node->kind != FEEDBACK && i < node->pattern_count; i++)
        add(whole, node->patterns[i].labels, false, 0, node->kind == SPLIT);
    return whole;
}

int best_match(const struct type *type, unsigned labels)
{
    int best = -1;
    for (unsigned needs = labels;; needs = (needs - 1) & labels) {
        const struct variant *variants = type->variants[needs];
        if ((variants[true].present || (variants[false].present && fits(labels, needs))) &&
            __builtin_popcount(needs) > best)
            best = __builtin_popcount(needs);
        if (!needs)
            return best;
    }
}
