/* Parsing all that is made of labels: box signatures, patterns, filters and synchrocells. */
#include "snet/lang/parse.h"
#include "snet/net/build.h"

#include <stdio.h>
#include <string.h>

/* Reads a label up to the end of its name. What follows in a tag is left to the caller. */
static char *add_label(struct snet_scanner *scanner, struct snet_labels *labels)
{
    const char *where = scanner->at;
    char *label;
    if (snet_scan_accept(scanner, "<"))
        label = snet_scan_name(scanner, "a tag's name",
                               snet_scan_accept(scanner, "#")   ? "<#"
                               : snet_scan_accept(scanner, "~") ? "<~"
                                                                : "<",
                               ">");
    else
        label = snet_scan_name(scanner, "a label, such as x, <n> or <#k>", "", "");
    if (!label)
        return NULL;
    if (snet_labels_find(labels, label) >= 0)
        snet_scan_fail(scanner, where, "%s is listed twice", label);
    if (labels->count == SNET_MAX_LABELS)
        snet_scan_fail(scanner, where, "a record has at most %d labels", SNET_MAX_LABELS);
    char **names = snet_scan_grow(scanner, labels->names, labels->count, sizeof *names);
    if (!names)
        return NULL;
    labels->names = names;
    return names[labels->count++] = label;
}

static bool end_list(struct snet_scanner *scanner, const char *close)
{
    char what[32];
    snprintf(what, sizeof what, "\",\" or \"%s\"", close);
    return snet_scan_accept(scanner, close) || snet_scan_expected(scanner, what);
}

/* The "=" that may follow a label is a hint to other implementations. */
static bool parse_labels(struct snet_scanner *scanner, const char *open, const char *close,
                         bool hints, struct snet_labels *labels)
{
    if (!snet_scan_expect(scanner, open) || snet_scan_accept(scanner, close))
        return !scanner->failed;
    do {
        const char *label = add_label(scanner, labels);
        if (label && !snet_label_is_field(label)) {
            if (hints)
                snet_scan_accept(scanner, "=");
            snet_scan_expect(scanner, ">");
        }
        if (hints)
            snet_scan_accept(scanner, "=");
    } while (snet_scan_accept(scanner, ","));
    return end_list(scanner, close);
}

bool snet_parse_variant(struct snet_scanner *scanner, struct snet_labels *labels)
{
    return parse_labels(scanner, "{", "}", true, labels);
}

/* A term whose parts live in the scanner's storage. */
static weir_net *holding(struct snet_scanner *scanner, weir_net *net)
{
    if (snet_is_sound(net))
        net->storage = snet_storage_share(scanner->storage);
    return net;
}

static weir_net *start_term(struct snet_scanner *scanner, enum snet_term_kind kind)
{
    return snet_scan_built(scanner, scanner->at, holding(scanner, snet_term_new(kind)));
}

static struct snet_pattern *add_pattern(struct snet_scanner *scanner, weir_net *net)
{
    net->patterns =
        snet_scan_grow(scanner, net->patterns, net->pattern_count, sizeof *net->patterns);
    return net->patterns ? &net->patterns[net->pattern_count++] : NULL;
}

static struct snet_labels *add_output(struct snet_scanner *scanner, struct snet_type *type)
{
    type->variants = snet_scan_grow(scanner, type->variants, type->count, sizeof *type->variants);
    return type->variants ? &type->variants[type->count++] : NULL;
}

static void parse_outputs(struct snet_scanner *scanner, weir_net *net)
{
    struct snet_labels *list;
    if (snet_scan_sees(scanner, "...")) {
        if (!snet_is_source(net))
            snet_scan_fail(scanner, scanner->at, "only a source can emit \"...\"");
        if ((list = add_output(scanner, &net->outputs)))
            list->any = snet_scan_accept(scanner, "...");
    } else if (snet_scan_sees(scanner, "(")) {
        if (!snet_is_source(net) && net->patterns[0].labels.any)
            snet_scan_fail(scanner, scanner->at, "only a sink can take \"...\"");
        while ((list = add_output(scanner, &net->outputs)) &&
               parse_labels(scanner, "(", ")", false, list) && snet_scan_accept(scanner, "|"))
            continue;
    } else if (snet_word_length(scanner->at) || *scanner->at == '<' || *scanner->at == '{') {
        snet_scan_expected(scanner, "an output list in parentheses");
    }
}

static void parse_inputs(struct snet_scanner *scanner, weir_net *net)
{
    struct snet_pattern *input;
    if (snet_scan_accept(scanner, "...")) {
        if ((input = add_pattern(scanner, net)))
            input->labels.any = true;
        return;
    }
    while ((input = add_pattern(scanner, net)) &&
           parse_labels(scanner, "(", ")", true, &input->labels) && snet_scan_accept(scanner, "|"))
        if (net->pattern_count == SNET_MAX_INPUT_LISTS)
            snet_scan_fail(scanner, scanner->at, "a box has at most %d input lists",
                           SNET_MAX_INPUT_LISTS);
}

weir_net *snet_parse_box(struct snet_scanner *scanner)
{
    weir_net *net = start_term(scanner, SNET_BOX);
    if (!net)
        return NULL;
    if (!snet_scan_sees(scanner, "->"))
        parse_inputs(scanner, net);
    if (snet_scan_expect(scanner, "->"))
        parse_outputs(scanner, net);
    return snet_scan_built(scanner, scanner->at, net);
}

static struct snet_expression *parse_condition(struct snet_scanner *scanner,
                                               const struct snet_labels *pattern)
{
    if (!snet_scan_accept(scanner, "if") || !snet_scan_expect(scanner, "<"))
        return NULL;
    return snet_parse_expression(scanner, pattern, NULL);
}

static void parse_patterns(struct snet_scanner *scanner, weir_net *net, size_t most)
{
    do {
        if (net->pattern_count == most)
            snet_scan_fail(scanner, scanner->at, "there can be at most %zu patterns here", most);
        struct snet_pattern *pattern = add_pattern(scanner, net);
        if (pattern && snet_parse_variant(scanner, &pattern->labels))
            pattern->guard = parse_condition(scanner, &pattern->labels);
    } while (snet_scan_accept(scanner, ","));
}

static void parse_entry(struct snet_scanner *scanner, const struct snet_labels *pattern,
                        struct snet_template *record)
{
    size_t index = record->labels.count;
    const char *where = scanner->at, *label = add_label(scanner, &record->labels);
    record->sources = snet_scan_grow(scanner, record->sources, index, sizeof *record->sources);
    if (!label || !record->sources)
        return;
    struct snet_source *source = &record->sources[index];
    if (snet_label_is_field(label)) {
        if (snet_scan_accept(scanner, "=")) {
            where = scanner->at;
            label = snet_scan_name(scanner, "a field of the pattern", "", "");
        }
        source->from = label ? snet_parse_resolve(scanner, where, pattern, label) : -1;
    } else if (snet_scan_accept(scanner, "=")) {
        source->from = -1;
        source->expression = snet_parse_expression(scanner, pattern, label);
    } else {
        source->from = snet_labels_find(pattern, label);
        snet_scan_expect(scanner, ">");
    }
}

static void parse_action(struct snet_scanner *scanner, const struct snet_labels *pattern,
                         struct snet_arm *arm)
{
    if (!snet_scan_sees(scanner, "{"))
        return;
    do {
        arm->records = snet_scan_grow(scanner, arm->records, arm->count, sizeof *arm->records);
        if (!arm->records || !snet_scan_expect(scanner, "{"))
            return;
        struct snet_template *record = &arm->records[arm->count++];
        if (snet_scan_accept(scanner, "}"))
            continue;
        do
            parse_entry(scanner, pattern, record);
        while (snet_scan_accept(scanner, ","));
        end_list(scanner, "}");
    } while (snet_scan_accept(scanner, ";"));
    if (snet_scan_sees(scanner, ",") || snet_scan_sees(scanner, "{"))
        snet_scan_fail(scanner, scanner->at, "a filter's records are separated by \";\"");
}

static void parse_arms(struct snet_scanner *scanner, weir_net *net)
{
    const struct snet_labels *pattern = &net->patterns[0].labels;
    struct snet_arm *arm;
    do {
        net->arms = snet_scan_grow(scanner, net->arms, net->arm_count, sizeof *net->arms);
        if (!net->arms)
            return;
        arm = &net->arms[net->arm_count++];
        if ((arm->condition = parse_condition(scanner, pattern)))
            snet_scan_expect(scanner, "then");
        parse_action(scanner, pattern, arm);
    } while (arm->condition && snet_scan_expect(scanner, "else"));
}

static const char *without_blanks(struct snet_scanner *scanner, const char *start)
{
    char *text = snet_storage_allocate(scanner->storage, (size_t)(scanner->after_last - start) + 1);
    char *end = text;
    for (const char *at = start; text && (at = snet_skip_blanks(at)) < scanner->after_last;)
        *end++ = *at++;
    return text;
}

/* Keeps the text from `start` for messages, on one line and without comments. */
static weir_net *with_excerpt(struct snet_scanner *scanner, const char *start, weir_net *net)
{
    enum { LONGEST = 72 };
    char line[LONGEST + sizeof " ..."];
    size_t length = 0;
    const char *at = start;
    while (!scanner->failed && at < scanner->after_last && length < LONGEST) {
        const char *next = snet_skip_blanks(at);
        line[length++] = next == at ? *next++ : ' ';
        at = next;
    }
    snprintf(line + length, sizeof line - length, "%s", at < scanner->after_last ? " ..." : "");
    if (!scanner->failed &&
        (!(net->excerpt = snet_storage_string(scanner->storage, line, strlen(line))) ||
         !(net->text = without_blanks(scanner, start))))
        snet_scan_no_memory(scanner);
    return snet_scan_built(scanner, start, net);
}

weir_net *snet_parse_filter(struct snet_scanner *scanner)
{
    const char *start = scanner->at;
    snet_scan_expect(scanner, "[");
    if (snet_scan_accept(scanner, "]"))
        return start_term(scanner, SNET_IDENTITY);
    weir_net *net = start_term(scanner, SNET_FILTER);
    if (!net)
        return NULL;
    struct snet_pattern *pattern = add_pattern(scanner, net);
    if (pattern && snet_parse_variant(scanner, &pattern->labels) && snet_scan_expect(scanner, "->"))
        parse_arms(scanner, net);
    snet_scan_expect(scanner, "]");
    return with_excerpt(scanner, start, net);
}

weir_net *snet_parse_cell(struct snet_scanner *scanner)
{
    const char *start = scanner->at;
    snet_scan_expect(scanner, "[|");
    weir_net *net = start_term(scanner, SNET_CELL);
    if (!net)
        return NULL;
    parse_patterns(scanner, net, SNET_MAX_SLOTS);
    if (end_list(scanner, "|]") && net->pattern_count < 2)
        snet_scan_fail(scanner, start, "a synchrocell needs at least two patterns");
    return with_excerpt(scanner, start, net);
}

static void parse_split_label(struct snet_scanner *scanner, weir_net *net)
{
    struct snet_pattern *pattern = add_pattern(scanner, net);
    if (snet_scan_sees(scanner, "<") && *snet_skip_blanks(scanner->at + 1) == '~')
        snet_scan_fail(
            scanner, scanner->at,
            "a split cannot be on a real tag; round it to an integer tag in a filter first");
    if (!snet_scan_sees(scanner, "<") && !snet_word_length(scanner->at))
        snet_scan_expected(scanner, "the tag or field to split on, such as <key> or word");
    const char *label = pattern ? add_label(scanner, &pattern->labels) : NULL;
    if (label)
        pattern->labels.any = snet_label_is_field(label) || snet_scan_expect(scanner, ">");
    const char *where = scanner->at;
    if (snet_scan_accept(scanner, "broadcast"))
        parse_patterns(scanner, net, SNET_MAX_VARIANTS);
    for (size_t i = 1; !scanner->failed && i < net->pattern_count; i++)
        if (net->patterns[i].guard)
            snet_scan_fail(scanner, where,
                           "a broadcast cannot have a guard; mark such records in a filter first");
}

weir_net *snet_parse_combinator(struct snet_scanner *scanner, enum snet_term_kind kind,
                                weir_net *body)
{
    weir_net *net = snet_scan_built(scanner, scanner->at, holding(scanner, snet_wrap(kind, body)));
    if (!net)
        return NULL;
    const char *start = scanner->at;
    if (kind == SNET_SPLIT)
        parse_split_label(scanner, net);
    else
        parse_patterns(scanner, net, SNET_MAX_VARIANTS);
    return with_excerpt(scanner, start, net);
}
