#include "snet/net/expression.h"

/* Arithmetic is done unsigned, where it wraps. */
static int64_t negate(int64_t a)
{
    return (int64_t)(0 - (uint64_t)a);
}

static inline int64_t apply(enum snet_operator operation, int64_t a, int64_t b)
{
    switch (operation) {
    case SNET_EQUAL:
        return a == b;
    case SNET_UNEQUAL:
        return a != b;
    case SNET_LESS:
        return a < b;
    case SNET_AT_MOST:
        return a <= b;
    case SNET_GREATER:
        return a > b;
    case SNET_AT_LEAST:
        return a >= b;
    case SNET_ADD:
        return (int64_t)((uint64_t)a + (uint64_t)b);
    case SNET_SUBTRACT:
        return (int64_t)((uint64_t)a - (uint64_t)b);
    case SNET_MULTIPLY:
        return (int64_t)((uint64_t)a * (uint64_t)b);
    case SNET_DIVIDE: /* the processor traps on INT64_MIN / -1 */
        return b == -1 ? negate(a) : a / b;
    case SNET_REMAINDER:
        return b == -1 ? 0 : a % b;
    case SNET_MIN:
        return a < b ? a : b;
    default:
        return a > b ? a : b;
    }
}

int64_t snet_operate(const struct snet_expression *node, const int64_t *values, bool *defined)
{
    int64_t a = snet_value_of(node->operands[0], values, defined);
    switch (node->operation) {
    case SNET_CONDITIONAL:
        return snet_value_of(node->operands[a ? 1 : 2], values, defined);
    case SNET_OR:
        return a || snet_value_of(node->operands[1], values, defined);
    case SNET_AND:
        return a && snet_value_of(node->operands[1], values, defined);
    case SNET_NOT:
        return !a;
    case SNET_ABS:
        return a < 0 ? negate(a) : a;
    case SNET_NEGATE:
        return negate(a);
    default:
        break;
    }
    int64_t b = snet_value_of(node->operands[1], values, defined);
    if (b == 0 && (node->operation == SNET_DIVIDE || node->operation == SNET_REMAINDER)) {
        *defined = false;
        return 0;
    }
    return apply(node->operation, a, b);
}

bool snet_evaluate(const struct snet_expression *expression, const int64_t *values, int64_t *result)
{
    bool defined = true;
    *result = snet_value_of(expression, values, &defined);
    return defined;
}
