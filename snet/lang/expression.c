/* Parsing tag expressions, by precedence climbing. Each node is an integer or a real number; an
 * integer becomes real where it meets one, and only rounding goes the other way. */
#include "snet/net/expression.h"
#include "base/suggest.h"
#include "snet/lang/parse.h"
#include "snet/record/real.h"

struct context {
    struct snet_scanner *scanner;
    const struct snet_labels *pattern;
};

/* A symbol comes before any other that it starts with. */
static const struct infix {
    const char *symbol;
    enum snet_operator operation;
    int precedence;
} infixes[] = {{"||", SNET_OR, 1},       {"&&", SNET_AND, 2},     {"==", SNET_EQUAL, 3},
               {"!=", SNET_UNEQUAL, 3},  {"<=", SNET_AT_MOST, 4}, {"<", SNET_LESS, 4},
               {">=", SNET_AT_LEAST, 4}, {">", SNET_GREATER, 4},  {"+", SNET_ADD, 5},
               {"-", SNET_SUBTRACT, 5},  {"*", SNET_MULTIPLY, 6}, {"/", SNET_DIVIDE, 6},
               {"%", SNET_REMAINDER, 6}, {"min", SNET_MIN, 7},    {"max", SNET_MAX, 7}};

/* A tag of the pattern hides the word of its name. */
static const struct prefix {
    const char *symbol, *tag;
    enum snet_operator operation;
} prefixes[] = {{"!", NULL, SNET_NOT},         {"-", NULL, SNET_NEGATE},
                {"abs", "<abs>", SNET_ABS},    {"floor", "<floor>", SNET_FLOOR},
                {"ceil", "<ceil>", SNET_CEIL}, {"round", "<round>", SNET_ROUND}};

/* Whether two labels differ only in their name space. */
static bool same_name(const char *a, const char *b)
{
    a += strspn(a, "<#~");
    b += strspn(b, "<#~");
    size_t length = strcspn(a, ">");
    return length == strcspn(b, ">") && strncmp(a, b, length) == 0;
}

int snet_parse_resolve(struct snet_scanner *scanner, const char *where,
                       const struct snet_labels *pattern, const char *label)
{
    int index = snet_labels_find(pattern, label);
    if (index >= 0)
        return index;
    base_suggestion suggestion = {.typed = label};
    const char *twin = NULL;
    for (size_t i = 0; i < pattern->count; i++) {
        if (same_name(pattern->names[i], label))
            twin = pattern->names[i];
        else if (strcspn(label, ">") > 2 || snet_label_is_field(label))
            base_suggest_offer(&suggestion, pattern->names[i]);
    }
    snet_scan_fail(scanner, where, "the pattern %s has no %s %s%s",
                   snet_describe_labels(pattern).text, snet_label_is_field(label) ? "field" : "tag",
                   label, base_did_you_mean(twin ? twin : suggestion.best).text);
    return -1;
}

/* Whether the word at `text` is a tag of the pattern, or an operator such as "abs". */
static bool is_known_word(const struct snet_labels *pattern, const char *text)
{
    bool known = false;
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
        known |= snet_starts_with(text, prefixes[i].symbol);
    size_t length = snet_word_length(text);
    for (size_t i = 0; i < pattern->count; i++) {
        const char *label = pattern->names[i];
        known |=
            label[0] == '<' && strncmp(label + 1, text, length) == 0 && label[length + 1] == '>';
    }
    return known;
}

/* Decides whether a ">" compares or closes. After a closing one may come "then", or the "!" of a
 * split, which is told from a negation by what follows it. */
static bool starts_operand(const struct snet_labels *pattern, const char *text)
{
    text = snet_skip_blanks(text);
    bool may_split = *text == '!';
    while (*text == '!' || *text == '-')
        text = snet_skip_blanks(text + 1);
    if (snet_word_length(text))
        return !snet_starts_with(text, "then") && (!may_split || is_known_word(pattern, text));
    if (*text == '(' || *text == '#' || *text == '~')
        return true;
    text += *text == '.';
    return *text >= '0' && *text <= '9';
}

static struct snet_expression *node(const struct context *context, struct snet_expression value)
{
    for (int i = 0; i < 3; i++)
        if (value.operands[i] && value.operands[i]->depth >= value.depth)
            value.depth = (short)(value.operands[i]->depth + 1);
    if (value.depth > SNET_MAX_NESTING)
        snet_scan_fail(context->scanner, context->scanner->at,
                       "this expression is nested more than %d deep", SNET_MAX_NESTING);
    struct snet_expression *made = snet_scan_allocate(context->scanner, sizeof *made);
    if (made)
        *made = value;
    return made;
}

static bool is_real(const struct snet_expression *expression)
{
    return expression && expression->real;
}

static void check_condition(const struct context *context, const char *where,
                            const struct snet_expression *condition)
{
    if (is_real(condition))
        snet_scan_fail(context->scanner, where,
                       "a real number is neither true nor false; compare it, as in ~x != 0");
}

/* Types an operator with one or two operands, whose symbol is at `where`. */
static struct snet_expression *operate(const struct context *context, const char *where,
                                       enum snet_operator operation, struct snet_expression *left,
                                       struct snet_expression *right)
{
    struct snet_expression made = {.operation = operation, .operands = {left, right}};
    bool rounds = operation == SNET_FLOOR || operation == SNET_CEIL || operation == SNET_ROUND;
    if (!is_real(left) && !is_real(right) && operation != SNET_TO_REAL)
        return rounds ? left : node(context, made);
    if (operation == SNET_OR || operation == SNET_AND || operation == SNET_NOT)
        check_condition(context, where, is_real(left) ? left : right);
    if (operation == SNET_REMAINDER)
        snet_scan_fail(context->scanner, where,
                       "\"%%\" takes integers, but its %s operand is a real number",
                       is_real(left) ? "left" : "right");
    made.operation = SNET_ON_REALS;
    made.value = operation;
    made.real = !rounds && (operation < SNET_EQUAL || operation > SNET_AT_LEAST);
    return node(context, made);
}

static struct snet_expression *convert(const struct context *context,
                                       struct snet_expression *expression, bool real)
{
    return real && !is_real(expression) ? operate(context, NULL, SNET_TO_REAL, expression, NULL)
                                        : expression;
}

static struct snet_expression *parse_conditional(const struct context *context);

static struct snet_expression *parse_operand(const struct context *context)
{
    struct snet_scanner *scanner = context->scanner;
    if (snet_scan_accept(scanner, "(")) {
        struct snet_expression *inner = parse_conditional(context);
        return snet_scan_expect(scanner, ")") ? inner : NULL;
    }
    const char *where = scanner->at;
    struct snet_expression leaf = {.operation = SNET_CONSTANT};
    bool binding = snet_scan_accept(scanner, "#");
    leaf.real = !binding && snet_scan_accept(scanner, "~");
    double real;
    if (binding || leaf.real || snet_word_length(scanner->at)) {
        const char *label = snet_scan_name(scanner, "a tag's name",
                                           binding     ? "<#"
                                           : leaf.real ? "<~"
                                                       : "<",
                                           ">");
        leaf.operation = SNET_TAG_VALUE;
        leaf.value = label ? snet_parse_resolve(scanner, where, context->pattern, label) : -1;
    } else if (snet_scan_accept_real(scanner, &real)) {
        leaf.real = true;
        leaf.value = (int64_t)snet_word_of_real(real);
    } else {
        snet_scan_integer(scanner, "a number or a tag's bare name", &leaf.value);
    }
    return node(context, leaf);
}

static const struct prefix *accept_prefix(const struct context *context)
{
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
        if (snet_scan_sees(context->scanner, prefixes[i].symbol) &&
            (!prefixes[i].tag || snet_labels_find(context->pattern, prefixes[i].tag) < 0)) {
            snet_scan_accept(context->scanner, prefixes[i].symbol);
            return &prefixes[i];
        }
    return NULL;
}

static struct snet_expression *parse_prefix(const struct context *context)
{
    const char *where = context->scanner->at;
    const struct prefix *prefix = accept_prefix(context);
    if (!prefix)
        return parse_operand(context);
    if (!snet_scan_enter(context->scanner))
        return NULL;
    struct snet_expression *operand = parse_prefix(context);
    snet_scan_leave(context->scanner);
    return operate(context, where, prefix->operation, operand, NULL);
}

static const struct infix *next_infix(const struct context *context)
{
    const struct snet_scanner *scanner = context->scanner;
    for (size_t i = 0; i < sizeof infixes / sizeof *infixes; i++)
        if (snet_scan_sees(scanner, infixes[i].symbol))
            return infixes[i].operation != SNET_GREATER ||
                           starts_operand(context->pattern, scanner->at + 1)
                       ? &infixes[i]
                       : NULL;
    return NULL;
}

static struct snet_expression *parse_infix(const struct context *context, int precedence)
{
    struct snet_expression *left = parse_prefix(context);
    const struct infix *infix;
    while ((infix = next_infix(context)) && infix->precedence >= precedence) {
        const char *where = context->scanner->at;
        snet_scan_accept(context->scanner, infix->symbol);
        struct snet_expression *right = parse_infix(context, infix->precedence + 1);
        left = operate(context, where, infix->operation, left, right);
    }
    return left;
}

static struct snet_expression *parse_conditional(const struct context *context)
{
    if (!snet_scan_enter(context->scanner))
        return NULL;
    const char *where = context->scanner->at;
    struct snet_expression *result = parse_infix(context, 1);
    if (snet_scan_accept(context->scanner, "?")) {
        check_condition(context, where, result);
        struct snet_expression *first = parse_conditional(context);
        snet_scan_expect(context->scanner, ":");
        struct snet_expression *second = parse_conditional(context);
        bool real = is_real(first) || is_real(second);
        result = node(context,
                      (struct snet_expression){.operation = SNET_CONDITIONAL,
                                               .real = real,
                                               .operands = {result, convert(context, first, real),
                                                            convert(context, second, real)}});
    }
    snet_scan_leave(context->scanner);
    return result;
}

struct snet_expression *snet_parse_expression(struct snet_scanner *scanner,
                                              const struct snet_labels *pattern, const char *label)
{
    const struct context context = {scanner, pattern};
    const char *where = scanner->at;
    struct snet_expression *expression = parse_conditional(&context);
    if (snet_scan_sees(scanner, "="))
        snet_scan_fail(scanner, scanner->at, "to compare, write \"==\"");
    if (!label)
        check_condition(&context, where, expression);
    else if (!snet_label_is_real(label) && is_real(expression))
        snet_scan_fail(scanner, where,
                       "this is a real number, but %s holds an integer; use floor, ceil or round, "
                       "or the real tag <~%s",
                       label, label + 1 + snet_label_is_binding(label));
    expression = convert(&context, expression, label && snet_label_is_real(label));
    return snet_scan_expect(scanner, ">") ? expression : NULL;
}
