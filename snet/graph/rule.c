#include "snet/graph/rule.h"

#include "base/error.h"
#include "snet/net/storage.h"

struct deriver {
    struct snet_graph *graph;
    const struct snet_shape *shape;
    weir_error *error;
};

static void *allocate(const struct deriver *deriver, size_t count, size_t size)
{
    void *memory = snet_storage_allocate(deriver->graph->storage, (count ? count : 1) * size);
    if (!memory)
        base_no_memory(deriver->error);
    return memory;
}

/* A record matches when it has all the labels, and no other binding tag. */
static bool matches(const struct snet_shape *shape, const struct snet_labels *labels)
{
    uint32_t bindings = 0;
    for (size_t i = 0; i < labels->count; i++) {
        if (snet_shape_find(shape, labels->names[i]) < 0)
            return false;
        bindings += snet_label_is_binding(labels->names[i]);
    }
    return labels->any || bindings == shape->bindings;
}

static uint16_t *locate(const struct deriver *deriver, const struct snet_shape *shape,
                        const struct snet_labels *labels)
{
    uint16_t *positions = allocate(deriver, labels->count, sizeof *positions);
    for (size_t i = 0; positions && i < labels->count; i++)
        positions[i] = snet_shape_find(shape, labels->names[i]);
    return positions;
}

static bool derive_rewrite(const struct deriver *deriver, const struct snet_labels *consumed,
                           const struct snet_labels *made, struct snet_rewrite *rewrite)
{
    const struct snet_shape *input = deriver->shape;
    const char *labels[2 * SNET_MAX_LABELS];
    rewrite->inherits = allocate(deriver, input->count + made->count, sizeof *rewrite->inherits);
    if (!rewrite->inherits)
        return false;
    size_t count = rewrite->count = made->count;
    for (size_t i = 0; i < made->count; i++)
        labels[i] = made->names[i];
    for (uint32_t i = 0; i < input->count; i++) {
        const char *label = input->labels[i];
        if ((consumed->any || !snet_label_is_binding(label)) &&
            snet_labels_find(consumed, label) < 0 && snet_labels_find(made, label) < 0) {
            labels[count++] = label;
            rewrite->inherits[rewrite->inherited++].from = i;
        }
    }
    const struct snet_shape *output = rewrite->shape =
        snet_shape_of(deriver->graph->shapes, labels, count, deriver->error);
    if (!output)
        return false;
    for (uint32_t i = 0; i < rewrite->inherited; i++)
        rewrite->inherits[i].to = snet_shape_find(output, input->labels[rewrite->inherits[i].from]);
    rewrite->tag_bytes = (output->count - output->fields) * sizeof(int64_t);
    rewrite->fields = output->fields;
    rewrite->first_integer = output->first_integer;
    rewrite->words = 1 + output->count;
    rewrite->to = locate(deriver, output, made);
    return rewrite->to;
}

/* A copy of an expression that reads `positions[i]` where that read the pattern's label i. */
static const struct snet_expression *relocate(const struct deriver *deriver,
                                              const struct snet_expression *expression,
                                              const uint16_t *positions)
{
    struct snet_expression *copy = allocate(deriver, 1, sizeof *copy);
    if (!copy)
        return NULL;
    *copy = *expression;
    if (copy->operation == SNET_TAG_VALUE)
        copy->value = positions[copy->value];
    for (int i = 0; i < 3 && copy->operands[i]; i++)
        if (!(copy->operands[i] = relocate(deriver, copy->operands[i], positions)))
            return NULL;
    return copy;
}

static bool derive_entries(const struct deriver *deriver, const struct snet_source *sources,
                           const uint16_t *positions, struct snet_rewrite *rewrite)
{
    static const struct snet_expression zero = {.operation = SNET_CONSTANT};
    rewrite->computes = allocate(deriver, rewrite->count, sizeof *rewrite->computes);
    for (uint32_t i = 0; rewrite->computes && i < rewrite->count; i++) {
        if (!sources[i].expression && sources[i].from >= 0) {
            rewrite->inherits[rewrite->inherited++] =
                (struct snet_inherited){positions[sources[i].from], rewrite->to[i]};
            continue;
        }
        const struct snet_expression *expression =
            sources[i].expression ? relocate(deriver, sources[i].expression, positions) : &zero;
        if (!expression)
            return false;
        rewrite->computes[rewrite->computed++] =
            (struct snet_computed){rewrite->to[i], *expression};
    }
    return rewrite->computes;
}

static bool derive_arms(const struct deriver *deriver, const weir_net *filter,
                        struct snet_rule *rule)
{
    const uint16_t *positions = rule->positions[0];
    struct snet_rewrite *rewrite = rule->rewrites;
    rule->arms = allocate(deriver, filter->arm_count, sizeof *rule->arms);
    for (size_t i = 0; rule->arms && i < filter->arm_count; i++) {
        const struct snet_arm *arm = &filter->arms[i];
        rule->arms[i] = (struct snet_rule_arm){.rewrites = rewrite, .count = arm->count};
        if (arm->condition &&
            !(rule->arms[i].condition = relocate(deriver, arm->condition, positions)))
            return false;
        for (size_t j = 0; j < arm->count; j++)
            if (!derive_entries(deriver, arm->records[j].sources, positions, rewrite++))
                return false;
    }
    return rule->arms;
}

static bool derive_rewrites(const struct deriver *deriver, const weir_net *term,
                            struct snet_rule *rule)
{
    const struct snet_labels *consumed = &term->patterns[rule->best].labels;
    size_t count = term->outputs.count;
    for (size_t arm = 0; arm < term->arm_count; arm++)
        count += term->arms[arm].count;
    struct snet_rewrite *rewrite = rule->rewrites = allocate(deriver, count, sizeof *rewrite);
    bool good = rewrite;
    for (size_t i = 0; good && i < term->outputs.count; i++)
        good = derive_rewrite(deriver, consumed, &term->outputs.variants[i], rewrite++);
    for (size_t arm = 0; arm < term->arm_count; arm++)
        for (size_t i = 0; good && i < term->arms[arm].count; i++)
            good = derive_rewrite(deriver, consumed, &term->arms[arm].records[i].labels, rewrite++);
    good = good && (term->kind != SNET_FILTER || derive_arms(deriver, term, rule));
    for (rewrite = rule->rewrites; good && rewrite < rule->rewrites + count; rewrite++)
        for (uint32_t i = 0; i < rewrite->inherited; i++)
            rewrite->inherits_fields |= rewrite->inherits[i].to < rewrite->fields;
    return good;
}

/* The match with the most labels, and the leftmost on a tie. */
static struct snet_step *choose(const struct snet_step *step, const struct snet_shape *shape)
{
    struct snet_step *best = NULL;
    size_t most = 0;
    for (size_t i = 0; i < step->term->child_count; i++) {
        const struct snet_type *type = &step->term->children[i]->input;
        for (size_t v = 0; v < type->count; v++)
            if ((!best || type->variants[v].count > most) && matches(shape, &type->variants[v])) {
                best = step->branches[i];
                most = type->variants[v].count;
            }
    }
    return best;
}

/* Only a malformed message could bring a record that lacks one. */
static uint16_t *locate_keys(const struct deriver *deriver, const struct snet_vertex *vertex)
{
    uint16_t *positions = allocate(deriver, vertex->field_keys, sizeof *positions);
    for (uint32_t i = 0, count = 0; positions && i < vertex->key_count; i++) {
        const struct snet_scope *scope = vertex->keys[i];
        int at = scope->key_label ? snet_shape_find(deriver->shape, scope->key_label) : 0;
        if (at < 0) {
            base_fail(deriver->error, "a record has lost the key of the %s",
                      snet_describe(scope->term).text);
            return NULL;
        }
        if (scope->key_label)
            positions[count++] = at;
    }
    return positions;
}

static const struct snet_rule *work_out(const struct deriver *deriver, const struct snet_step *step)
{
    const weir_net *term = step->term;
    struct snet_rule *rule = allocate(deriver, 1, sizeof *rule);
    if (!rule || !(rule->positions = allocate(deriver, term->pattern_count, sizeof(uint16_t *))))
        return NULL;
    for (size_t i = 0; i < term->pattern_count; i++) {
        const struct snet_labels *labels = &term->patterns[i].labels;
        if (!matches(deriver->shape, labels))
            continue;
        rule->is_broadcast = step->kind == SNET_STEP_SPLIT && i > 0;
        if (!rule->positions[rule->best] || labels->count > term->patterns[rule->best].labels.count)
            rule->best = i;
        if (!(rule->positions[i] = locate(deriver, deriver->shape, labels)))
            return NULL;
    }
    if (step->kind == SNET_STEP_TASK && step->vertex->field_keys &&
        !(rule->keys = locate_keys(deriver, step->vertex)))
        return NULL;
    if (step->kind == SNET_STEP_CHOICE)
        rule->branch = choose(step, deriver->shape);
    bool rewrites =
        (term->kind == SNET_BOX || term->kind == SNET_FILTER) && rule->positions[rule->best];
    return !rewrites || derive_rewrites(deriver, term, rule) ? rule : NULL;
}

const struct snet_rewrite *snet_own_rewrites(struct snet_graph *graph,
                                             const struct snet_vertex *vertex, weir_error *error)
{
    /* Only the innermost may not be carried, so these are the first of the `field_keys`. */
    const char *carried[SNET_MAX_NESTING];
    size_t count = 0;
    for (uint32_t i = 0; i < vertex->key_count; i++)
        if (vertex->keys[i]->carries_key)
            carried[count++] = vertex->keys[i]->key_label;
    const struct deriver deriver = {
        graph, count ? snet_shape_of(graph->shapes, carried, count, error) : &snet_token, error};
    if (!deriver.shape)
        return NULL;
    const struct snet_type *outputs = &vertex->term->outputs;
    pthread_mutex_lock(&graph->mutex);
    struct snet_rewrite *rewrites = allocate(&deriver, outputs->count, sizeof *rewrites);
    for (size_t i = 0; rewrites && i < outputs->count; i++) {
        rewrites[i].inherits_fields = count;
        if (!derive_rewrite(&deriver, &(struct snet_labels){0}, &outputs->variants[i],
                            &rewrites[i]))
            rewrites = NULL;
    }
    pthread_mutex_unlock(&graph->mutex);
    return rewrites;
}

/* A table that is outgrown stays in place for those who are reading it. */
static struct snet_rules *table_for(const struct deriver *deriver, struct snet_step *step)
{
    struct snet_rules *old = step->rules;
    if (old && deriver->shape->id < old->size)
        return old;
    uint32_t size = deriver->shape->id + deriver->shape->id / 2 + 2;
    struct snet_rules *rules = allocate(deriver, 1, sizeof *rules + size * sizeof *rules->by_shape);
    if (!rules)
        return NULL;
    rules->size = size;
    for (uint32_t id = 0; old && id < old->size; id++)
        atomic_init(&rules->by_shape[id], old->by_shape[id]);
    step->rules = rules;
    return rules;
}

const struct snet_rule *snet_make_rule(struct snet_graph *graph, struct snet_step *step,
                                       const struct snet_shape *shape, weir_error *error)
{
    const struct deriver deriver = {graph, shape, error};
    pthread_mutex_lock(&graph->mutex);
    const struct snet_rule *rule = snet_known_rule(step, shape);
    struct snet_rules *rules = rule ? NULL : table_for(&deriver, step);
    if (rules)
        rules->by_shape[shape->id] = rule = work_out(&deriver, step);
    pthread_mutex_unlock(&graph->mutex);
    return rule;
}
