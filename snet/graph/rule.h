/* What a step does with records of one shape, worked out when it first sees that shape. Rules are
 * added under the graph's mutex, never change, and are read without a lock. */
#ifndef SNET_GRAPH_RULE_H
#define SNET_GRAPH_RULE_H

#include "snet/graph/graph.h"
#include "snet/net/expression.h"

/* How one output list, or one record of a filter, is laid out with what it inherits. */
struct snet_rewrite {
    const struct snet_shape *shape;
    uint32_t first_integer;            /* the shape's */
    uint32_t count;                    /* labels in the list */
    uint32_t fields, tag_bytes, words; /* of the whole shape; its words in a record, frames apart */
    uint16_t *to;                      /* where each label goes */
    uint32_t inherited;
    bool inherits_fields;
    struct snet_inherited {
        uint16_t from, to;
    } * inherits;

    /* A filter's record also counts what it keeps or copies as inherited, and computes the rest. */
    uint32_t computed;
    struct snet_computed {
        uint32_t to;
        struct snet_expression expression;
    } * computes;
};

/* An arm of a filter. Expressions in a rule read tags by their positions in the record. */
struct snet_rule_arm {
    const struct snet_expression *condition;
    const struct snet_rewrite *rewrites;
    size_t count;
};

struct snet_rule {
    /* For each of the term's patterns, where its labels are; NULL if it does not match. */
    uint16_t **positions;
    /* Of those that match, the first with the most labels. */
    uint32_t best;
    /* If one does: a box's output lists, or the records of all a filter's arms. */
    struct snet_rewrite *rewrites;
    /* For a filter that it matches, and otherwise NULL. */
    struct snet_rule_arm *arms;
    /* Whether a split sends it to every instance. */
    bool is_broadcast;
    /* Where a choice sends it, or NULL. */
    struct snet_step *branch;
    /* For a vertex with `field_keys`, where those are. */
    uint16_t *keys;
};

struct snet_rules {
    uint32_t size;
    _Atomic(const struct snet_rule *) by_shape[];
};

const struct snet_rule *snet_make_rule(struct snet_graph *graph, struct snet_step *step,
                                       const struct snet_shape *shape, weir_error *error);

/* The output lists of a box in a call that has no input. They inherit only the keys that records
 * carry there, from values that are the instance's `field_keys`. */
const struct snet_rewrite *snet_own_rewrites(struct snet_graph *graph,
                                             const struct snet_vertex *vertex, weir_error *error);

/* NULL if there is none yet. */
static inline const struct snet_rule *snet_known_rule(struct snet_step *step,
                                                      const struct snet_shape *shape)
{
    struct snet_rules *rules = atomic_load_explicit(&step->rules, memory_order_acquire);
    return rules && shape->id < rules->size
               ? atomic_load_explicit(&rules->by_shape[shape->id], memory_order_acquire)
               : NULL;
}

/* Fills in what an output inherits from `values`. */
static inline void snet_inherit(const struct snet_rewrite *rewrite, const uint64_t *values,
                                uint64_t *restrict output)
{
    for (size_t i = rewrite->inherited; i > 0; i--)
        output[rewrite->inherits[i - 1].to] = values[rewrite->inherits[i - 1].from];
}

/* Gives the output its own references to the fields among those, and returns their bytes. */
static inline size_t snet_share_inherited(const struct snet_rewrite *rewrite,
                                          const uint64_t *output)
{
    size_t bytes = 0;
    for (uint32_t i = 0; rewrite->inherits_fields && i < rewrite->inherited; i++)
        if (rewrite->inherits[i].to < rewrite->fields)
            bytes += snet_field_share(snet_field_in(output[rewrite->inherits[i].to]))->size;
    return bytes;
}

#endif
