/* Parsing tag expressions, by precedence climbing. */
#include "snet/net/expression.h"
#include "base/suggest.h"
#include "snet/lang/parse.h"

#include <string.h>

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

/* Whether two labels differ only in their name space. */
static bool same_name(const char *a, const char *b)
{
    a += strspn(a, "<#");
    b += strspn(b, "<#");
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

/* Decides whether a ">" compares or closes. After a closing one may come "then", or the "!" of a
 * split, which is told from a negation by what follows it. */
static bool starts_operand(const char *text)
{
    text = snet_skip_blanks(text);
    while (*text == '!' || *text == '-')
        text = snet_skip_blanks(text + 1);
    if (snet_word_length(text))
        return !snet_starts_with(text, "then");
    return *text == '(' || *text == '#' || (*text >= '0' && *text <= '9');
}

static struct snet_expression *node(const struct context *context, struct snet_expression value)
{
    for (int i = 0; i < 3; i++)
        if (value.operands[i] && value.operands[i]->depth >= value.depth)
            value.depth = value.operands[i]->depth + 1;
    if (value.depth > SNET_MAX_NESTING)
        snet_scan_fail(context->scanner, context->scanner->at,
                       "this expression is nested more than %d deep", SNET_MAX_NESTING);
    struct snet_expression *made = snet_scan_allocate(context->scanner, sizeof *made);
    if (made)
        *made = value;
    return made;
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
    if (binding || snet_word_length(scanner->at)) {
        const char *label = snet_scan_name(scanner, "a tag's name", binding ? "<#" : "<", ">");
        leaf.operation = SNET_TAG_VALUE;
        leaf.value = label ? snet_parse_resolve(scanner, where, context->pattern, label) : -1;
    } else {
        snet_scan_integer(scanner, "a number or a tag's bare name", &leaf.value);
    }
    return node(context, leaf);
}

static struct snet_expression *parse_prefix(const struct context *context)
{
    struct snet_scanner *scanner = context->scanner;
    struct snet_expression made = {0};
    if (snet_scan_accept(scanner, "!"))
        made.operation = SNET_NOT;
    else if (snet_scan_accept(scanner, "-"))
        made.operation = SNET_NEGATE;
    else if (snet_labels_find(context->pattern, "<abs>") < 0 && snet_scan_accept(scanner, "abs"))
        made.operation = SNET_ABS;
    else
        return parse_operand(context);
    if (!snet_scan_enter(scanner))
        return NULL;
    made.operands[0] = parse_prefix(context);
    snet_scan_leave(scanner);
    return node(context, made);
}

static const struct infix *next_infix(const struct snet_scanner *scanner)
{
    for (size_t i = 0; i < sizeof infixes / sizeof *infixes; i++)
        if (snet_scan_sees(scanner, infixes[i].symbol))
            return infixes[i].operation != SNET_GREATER || starts_operand(scanner->at + 1)
                       ? &infixes[i]
                       : NULL;
    return NULL;
}

static struct snet_expression *parse_infix(const struct context *context, int precedence)
{
    struct snet_expression *left = parse_prefix(context);
    const struct infix *infix;
    while ((infix = next_infix(context->scanner)) && infix->precedence >= precedence) {
        snet_scan_accept(context->scanner, infix->symbol);
        struct snet_expression *right = parse_infix(context, infix->precedence + 1);
        left = node(context, (struct snet_expression){.operation = infix->operation,
                                                      .operands = {left, right}});
    }
    return left;
}

static struct snet_expression *parse_conditional(const struct context *context)
{
    if (!snet_scan_enter(context->scanner))
        return NULL;
    struct snet_expression *result = parse_infix(context, 1);
    if (snet_scan_accept(context->scanner, "?")) {
        struct snet_expression choice = {.operation = SNET_CONDITIONAL, .operands = {result}};
        choice.operands[1] = parse_conditional(context);
        snet_scan_expect(context->scanner, ":");
        choice.operands[2] = parse_conditional(context);
        result = node(context, choice);
    }
    snet_scan_leave(context->scanner);
    return result;
}

struct snet_expression *snet_parse_expression(struct snet_scanner *scanner,
                                              const struct snet_labels *pattern)
{
    struct snet_expression *expression = parse_conditional(&(struct context){scanner, pattern});
    if (snet_scan_sees(scanner, "="))
        snet_scan_fail(scanner, scanner->at, "to compare, write \"==\"");
    return snet_scan_expect(scanner, ">") ? expression : NULL;
}
