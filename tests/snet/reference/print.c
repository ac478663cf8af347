/* The model as S-Net text. Boxes appear by name. */
#include "tests/snet/reference/model.h"

#include <inttypes.h>
#include <string.h>

const char *const label_names[LABELS] = {"<v>",  "<k>", "<n0>", "<n1>", "<n2>", "<a>",
                                         "<~b>", "f",   "g",    "<#p>", "<#q>"};

static void print_labels(FILE *file, unsigned labels, const char *brackets)
{
    fputc(brackets[0], file);
    for (int label = 0; label < LABELS; label++)
        if (labels & BIT(label))
            fprintf(file, "%s%s", labels & (BIT(label) - 1) ? "," : "", label_names[label]);
    fputc(brackets[1], file);
}

/* Without the closing bracket. */
static void print_open_tag(FILE *file, int label)
{
    fprintf(file, "%.*s", (int)strlen(label_names[label]) - 1, label_names[label]);
}

static void print_test(FILE *file, struct test test)
{
    fputs(" if ", file);
    if (test.label == REAL_B)
        fputs(test.modulus > 0 ? "<round(~b*3)" : "<~b*3", file);
    else
        print_open_tag(file, test.label);
    if (test.modulus > 0)
        fprintf(file, "%%%d==%d>", test.modulus, test.remainder);
    else if (test.modulus == ABOVE_REMAINDER)
        fprintf(file, ">%d.5>", test.remainder);
    else
        fputs(test.modulus == FUEL_LEFT ? ">0>" : "<=0>", file);
}

void print_patterns(FILE *file, const struct node *node)
{
    if (node->kind == SPLIT)
        fprintf(file, "%s%s", label_names[node->number], node->pattern_count ? " broadcast " : "");
    for (size_t i = 0; i < node->pattern_count; i++) {
        fputs(i ? ", " : "", file);
        print_labels(file, node->patterns[i].labels, "{}");
        if (node->patterns[i].guard.modulus != UNGUARDED)
            print_test(file, node->patterns[i].guard);
    }
}

static void print_entry(FILE *file, const struct output *output, int label)
{
    if (output->lowered & BIT(label)) {
        print_open_tag(file, label);
        fprintf(file, "=n%d-1>", label - FUEL);
    } else if (output->kept & BIT(label)) {
        fputs(label_names[label], file);
    } else if (FIELDS & BIT(label)) {
        fprintf(file, "%s=%s", label_names[label], label_names[output->field]);
    } else {
        print_open_tag(file, label);
        fprintf(file, "=(v*%d+%d)%%%d%s-%d>", output->factor, label, output->moduli[label],
                label == REAL_B ? "/3.0" : "", label == KEY ? output->key_shift : 0);
    }
}

static void print_action(FILE *file, const struct node *filter, size_t from, size_t to)
{
    for (size_t i = from; i < to; i++) {
        const struct output *output = &filter->outputs[i];
        fputs(i > from ? "; {" : " {", file);
        for (int label = 0; label < LABELS; label++) {
            if (output->labels & BIT(label)) {
                fputs(output->labels & (BIT(label) - 1) ? "," : "", file);
                print_entry(file, output, label);
            }
        }
        fputc('}', file);
    }
}

static void print_filter(FILE *file, const struct node *filter)
{
    fputc('[', file);
    print_patterns(file, filter);
    fputs(" ->", file);
    if (filter->test.modulus != UNGUARDED) {
        print_test(file, filter->test);
        fputs(" then", file);
    }
    print_action(file, filter, filter->boundary, filter->output_count);
    if (filter->test.modulus != UNGUARDED) {
        fputs(" else", file);
        print_action(file, filter, 0, filter->boundary);
    }
    fputc(']', file);
}

void print_signature(FILE *file, const struct node *box)
{
    if (box->kind == SOURCE) {
        fputs("-> ", file);
        print_labels(file, ALWAYS, "()");
        return;
    }
    for (size_t i = 0; i < box->pattern_count; i++) {
        fputs(i ? " | " : "", file);
        print_labels(file, box->patterns[i].labels, "()");
    }
    for (size_t i = 0; i < box->output_count; i++) {
        fputs(i ? " | " : " -> ", file);
        print_labels(file, box->outputs[i].labels, "()");
    }
}

/* Only what the grammar requires is put in parentheses, so that precedence is tested. */
static int tightness(const struct node *node)
{
    return node->kind == CHOICE ? node->ordered : node->kind == SERIAL ? 2 : 3;
}

static void print_operand(FILE *file, const struct node *node, int least)
{
    fputs(tightness(node) < least ? "(" : "", file);
    print_net(file, node);
    fputs(tightness(node) < least ? ")" : "", file);
}

static void print_postfix(FILE *file, const struct node *node)
{
    print_operand(file, node->children[0], 3);
    if (node->kind == PIN)
        fprintf(file, " @ %d", node->number);
    else if (node->kind == EACH_RANK || node->kind == REPLICATE)
        fputs(node->kind == EACH_RANK ? " @ *" : node->ordered ? " !! *" : " ! *", file);
    else if (node->kind == SPLIT)
        fprintf(file, " %s%s ", node->ordered ? "!!" : "!", node->pinned ? "@" : "");
    else
        fputs(node->kind == FEEDBACK ? " \\ " : node->ordered ? " ** " : " * ", file);
    print_patterns(file, node);
}

void print_net(FILE *file, const struct node *node)
{
    static const char *const names[] = {
        [BOX] = "box",     [HASH] = "hash",     [TOTAL] = "total",
        [DELAY] = "delay", [WINDOW] = "window", [SOURCE] = "source"};
    if (node->kind == IDENTITY) {
        fputs("[]", file);
    } else if (node->kind == FILTER) {
        print_filter(file, node);
    } else if (node->kind == CELL) {
        fputs("[|", file);
        print_patterns(file, node);
        fputs("|]", file);
    } else if (node->kind == SERIAL || node->kind == CHOICE) {
        for (size_t i = 0; i < node->child_count; i++) {
            fputs(!i ? "" : node->kind == SERIAL ? " .. " : node->ordered ? " || " : " | ", file);
            print_operand(file, node->children[i], tightness(node) + 1);
        }
    } else if (node->child_count) {
        print_postfix(file, node);
    } else {
        fprintf(file, "%s%d", names[node->kind], node->id);
    }
}

void print_record(FILE *file, const struct record *record)
{
    for (int label = 0; label < LABELS; label++)
        if (record->labels & BIT(label))
            fprintf(file, " %s=%" PRId64, label_names[label], record->values[label]);
    fputc('\n', file);
}

void print_model(FILE *file, const struct model *model)
{
    for (const struct node *node = model->nodes; node < model->nodes + model->node_count; node++) {
        if (node->kind < BOX || node->kind > SOURCE)
            continue;
        print_net(file, node);
        fputs(": ", file);
        print_signature(file, node);
        fputc('\n', file);
    }
    print_net(file, model->root);
    fprintf(file, "\n%zu inputs\n", model->input.count);
}
