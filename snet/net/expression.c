#include "snet/net/expression.h"

#include "snet/record/real.h"

#include <math.h>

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

static double real_of(const struct snet_expression *node, int64_t value)
{
    return node->real ? snet_real_in((uint64_t)value) : (double)value;
}

static int64_t bits_of(double real)
{
    return (int64_t)snet_word_of_real(real);
}

static int64_t to_tag(double whole, const char **fault)
{
    if (snet_fits_tag(whole))
        return (int64_t)whole;
    *fault = "causes NaN, or a number beyond 64 bits, to be rounded in";
    return 0;
}

/* Out of line, so that integers do not pay for its registers. */
__attribute__((noinline)) static int64_t apply_to_reals(const struct snet_expression *node,
                                                        int64_t first, const int64_t *values,
                                                        const char **fault)
{
    const struct snet_expression *second = node->operands[1];
    double a = real_of(node->operands[0], first);
    double b = second ? real_of(second, snet_value_of(second, values, fault)) : 0;
    switch (node->value) {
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
        return bits_of(a + b);
    case SNET_SUBTRACT:
        return bits_of(a - b);
    case SNET_MULTIPLY:
        return bits_of(a * b);
    case SNET_DIVIDE:
        return bits_of(a / b);
    case SNET_MIN: /* unlike fmin, this settles which zero it gives */
        return bits_of(b < a || isnan(a) ? b : a);
    case SNET_MAX:
        return bits_of(b > a || isnan(a) ? b : a);
    case SNET_ABS:
        return bits_of(fabs(a));
    case SNET_NEGATE:
        return bits_of(-a);
    case SNET_FLOOR:
        return to_tag(floor(a), fault);
    case SNET_CEIL:
        return to_tag(ceil(a), fault);
    case SNET_ROUND:
        return to_tag(round(a), fault);
    default:
        return bits_of(a);
    }
}

int64_t snet_operate(const struct snet_expression *node, const int64_t *values, const char **fault)
{
    int64_t a = snet_value_of(node->operands[0], values, fault);
    switch (node->operation) {
    case SNET_CONDITIONAL:
        return snet_value_of(node->operands[a ? 1 : 2], values, fault);
    case SNET_OR:
        return a || snet_value_of(node->operands[1], values, fault);
    case SNET_AND:
        return a && snet_value_of(node->operands[1], values, fault);
    case SNET_NOT:
        return !a;
    case SNET_ABS:
        return a < 0 ? negate(a) : a;
    case SNET_NEGATE:
        return negate(a);
    case SNET_ON_REALS:
        return apply_to_reals(node, a, values, fault);
    default:
        break;
    }
    int64_t b = snet_value_of(node->operands[1], values, fault);
    if (b == 0 && (node->operation == SNET_DIVIDE || node->operation == SNET_REMAINDER)) {
        *fault = "causes a division by zero in";
        return 0;
    }
    return apply(node->operation, a, b);
}

const char *snet_evaluate(const struct snet_expression *expression, const int64_t *values,
                          int64_t *result)
{
    const char *fault = NULL;
    *result = snet_value_of(expression, values, &fault);
    return fault;
}
