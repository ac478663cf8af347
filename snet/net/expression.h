/* Tag expressions, as trees. */
#ifndef SNET_NET_EXPRESSION_H
#define SNET_NET_EXPRESSION_H

#include "snet/net/term.h"

enum snet_operator {
    SNET_CONSTANT,
    SNET_TAG_VALUE,
    SNET_CONDITIONAL,
    SNET_OR,
    SNET_AND,
    SNET_NOT,
    SNET_ABS,
    SNET_NEGATE,
    SNET_EQUAL,
    SNET_UNEQUAL,
    SNET_LESS,
    SNET_AT_MOST,
    SNET_GREATER,
    SNET_AT_LEAST,
    SNET_ADD,
    SNET_SUBTRACT,
    SNET_MULTIPLY,
    SNET_DIVIDE,
    SNET_REMAINDER,
    SNET_MIN,
    SNET_MAX,
    SNET_FLOOR,
    SNET_CEIL,
    SNET_ROUND,
    SNET_TO_REAL,
    SNET_ON_REALS /* `value` is one of those above, which takes its operands as real numbers */
};

struct snet_expression {
    enum snet_operator operation;
    short depth;
    bool real;     /* its result is the bits of a double */
    int64_t value; /* a constant, or a tag's position in the pattern */
    const struct snet_expression *operands[3];
};

/* These two set `*fault` as snet_evaluate would, if there is one, and otherwise leave it alone. */
int64_t snet_operate(const struct snet_expression *node, const int64_t *values, const char **fault);

/* Half of all nodes are leaves, which cost no call this way. */
static inline int64_t snet_value_of(const struct snet_expression *node, const int64_t *values,
                                    const char **fault)
{
    if (node->operation == SNET_CONSTANT)
        return node->value;
    if (node->operation == SNET_TAG_VALUE)
        return values[node->value];
    return snet_operate(node, values, fault);
}

#endif
