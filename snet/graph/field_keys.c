/* Splits on a field. The frame of such a split holds a hash of the bytes, which picks the lane, and
 * an instance is found by the hash and then by the bytes themselves.
 *
 * A box in the body may consume or replace the field. So as a record enters, a filter gives the
 * bytes a second, reserved label, which flow inheritance carries through the body, and another
 * filter drops that at the end. A body that is one box needs neither. */
#include "snet/graph/compile.h"

#include <stdio.h>

/* With the term's parts, so that one allocation serves. */
struct key_filter {
    weir_net term;
    struct snet_pattern pattern;
    struct snet_arm arm;
    struct snet_template record;
    struct snet_source sources[2];
    char *names[2];
};

/* [{first} -> {first, second=first}], or without `second` [{first} -> {}]. */
static struct snet_step *add_filter(struct snet_compiler *compiler, const char *first,
                                    const char *second, struct snet_step *next)
{
    struct key_filter *filter = snet_graph_allocate(compiler, sizeof *filter);
    struct snet_step *step =
        filter ? snet_add_step(compiler, SNET_STEP_FILTER, &filter->term) : NULL;
    if (!step)
        return NULL;
    *filter = (struct key_filter){
        .term = {.kind = SNET_FILTER,
                 .name = "the key of a split",
                 .patterns = &filter->pattern,
                 .pattern_count = 1,
                 .arms = &filter->arm,
                 .arm_count = 1},
        .pattern = {.labels = {.names = filter->names, .count = 1, .any = true}},
        .arm = {.records = &filter->record, .count = 1},
        .record = {{.names = filter->names, .count = second ? 2 : 0}, filter->sources},
        .names = {(char *)first, (char *)second}};
    step->next = next;
    return step;
}

bool snet_label_field_key(struct snet_compiler *compiler, struct snet_scope *scope)
{
    enum { LABEL_SIZE = sizeof SNET_RESERVED_LABEL "4294967295" };
    const weir_net *split = scope->term, *body = split->children[0];
    if (scope->key_frame < 0 || split->kind != SNET_SPLIT ||
        !snet_label_is_field(split->patterns[0].labels.names[0]))
        return true;
    /* The exit of an ordered split sorts what `finish` emits, and answers, by the bytes. */
    scope->carries_key =
        body->kind != SNET_BOX || (split->ordered && (body->box.finish || snet_broadcasts(split)));
    scope->key_label = split->patterns[0].labels.names[0];
    if (!scope->carries_key)
        return true;
    unsigned level = 0;
    for (const struct snet_scope *around = scope->parent; around; around = around->parent)
        level += around->carries_key;
    char *label = snet_graph_allocate(compiler, LABEL_SIZE);
    if (label) /* with three digits, a shape sorts the outermost first */
        snprintf(label, LABEL_SIZE, SNET_RESERVED_LABEL "%03u", level);
    return (scope->key_label = label);
}

bool snet_carry_key(struct snet_compiler *compiler, const struct snet_scope *scope,
                    struct snet_step **next)
{
    return !scope->carries_key ||
           (*next = add_filter(compiler, scope->term->patterns[0].labels.names[0], scope->key_label,
                               *next));
}

bool snet_drop_key(struct snet_compiler *compiler, const struct snet_scope *scope,
                   struct snet_step **next)
{
    if (!scope->carries_key)
        return true;
    struct snet_step *after = *next, *filter = add_filter(compiler, scope->key_label, NULL, after);
    if (!filter || !scope->term->ordered || !snet_broadcasts(scope->term))
        return (*next = filter);
    /* A broadcast that follows its answers has no key. */
    struct snet_step *test = *next = snet_add_step(compiler, SNET_STEP_TEST, filter->term);
    if (test) {
        test->matched = filter;
        test->next = after;
    }
    return test;
}
