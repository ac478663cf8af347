#include "snet/route/plan.h"

#include "base/error.h"
#include "snet/net/storage.h"

struct planner {
    struct snet_graph *graph;
    const struct snet_shape *shape;
    weir_error *error;
};

static void *allocate(const struct planner *planner, size_t count, size_t size)
{
    void *memory = snet_storage_allocate(planner->graph->storage, (count ? count : 1) * size);
    if (!memory)
        base_no_memory(planner->error);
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

static uint16_t *locate(const struct planner *planner, const struct snet_shape *shape,
                        const struct snet_labels *labels)
{
    uint16_t *positions = allocate(planner, labels->count, sizeof *positions);
    for (size_t i = 0; positions && i < labels->count; i++)
        positions[i] = snet_shape_find(shape, labels->names[i]);
    return positions;
}

static bool plan_rewrite(const struct planner *planner, const struct snet_labels *consumed,
                         const struct snet_labels *made, struct snet_rewrite *rewrite)
{
    const struct snet_shape *input = planner->shape;
    const char *labels[2 * SNET_MAX_LABELS];
    rewrite->inherits = allocate(planner, input->count + made->count, sizeof *rewrite->inherits);
    if (!rewrite->inherits)
        return false;
    size_t count = rewrite->count = made->count;
    for (size_t i = 0; i < made->count; i++)
        labels[i] = made->names[i];
    for (uint32_t i = 0; i < input->count; i++) {
        const char *label = input->labels[i];
        if (!snet_label_is_binding(label) && snet_labels_find(consumed, label) < 0 &&
            snet_labels_find(made, label) < 0) {
            labels[count++] = label;
            rewrite->inherits[rewrite->inherited++].from = i;
        }
    }
    const struct snet_shape *output = rewrite->shape =
        snet_shape_of(planner->graph->shapes, labels, count, planner->error);
    if (!output)
        return false;
    for (uint32_t i = 0; i < rewrite->inherited; i++)
        rewrite->inherits[i].to = snet_shape_find(output, input->labels[rewrite->inherits[i].from]);
    rewrite->tag_bytes = (output->count - output->fields) * sizeof(int64_t);
    rewrite->to = locate(planner, output, made);
    if (rewrite->to && !output->fields && !rewrite->inherited &&
        count <= sizeof rewrite->plain_to) {
        rewrite->plain_words = 1 + count;
        for (size_t i = 0; i < count; i++)
            rewrite->plain_to[i] = 1 + rewrite->to[i];
    }
    return rewrite->to;
}

/* A copy of an expression that reads `positions[i]` where that read the pattern's label i. */
static const struct snet_expression *relocate(const struct planner *planner,
                                              const struct snet_expression *expression,
                                              const uint16_t *positions)
{
    struct snet_expression *copy = allocate(planner, 1, sizeof *copy);
    if (!copy)
        return NULL;
    *copy = *expression;
    if (copy->operation == SNET_TAG_VALUE)
        copy->value = positions[copy->value];
    for (int i = 0; i < 3 && copy->operands[i]; i++)
        if (!(copy->operands[i] = relocate(planner, copy->operands[i], positions)))
            return NULL;
    return copy;
}

static bool plan_entries(const struct planner *planner, const struct snet_source *sources,
                         const uint16_t *positions, struct snet_rewrite *rewrite)
{
    static const struct snet_expression zero = {.operation = SNET_CONSTANT};
    rewrite->computes = allocate(planner, rewrite->count, sizeof *rewrite->computes);
    for (uint32_t i = 0; rewrite->computes && i < rewrite->count; i++) {
        if (!sources[i].expression && sources[i].from >= 0) {
            rewrite->inherits[rewrite->inherited++] =
                (struct snet_inherited){positions[sources[i].from], rewrite->to[i]};
            continue;
        }
        const struct snet_expression *expression =
            sources[i].expression ? relocate(planner, sources[i].expression, positions) : &zero;
        if (!expression)
            return false;
        rewrite->computes[rewrite->computed++] =
            (struct snet_computed){rewrite->to[i], *expression};
    }
    return rewrite->computes;
}

static bool plan_arms(const struct planner *planner, const weir_net *filter, struct snet_plan *plan)
{
    const uint16_t *positions = plan->positions[0];
    struct snet_rewrite *rewrite = plan->rewrites;
    plan->arms = allocate(planner, filter->arm_count, sizeof *plan->arms);
    for (size_t i = 0; plan->arms && i < filter->arm_count; i++) {
        const struct snet_arm *arm = &filter->arms[i];
        plan->arms[i] = (struct snet_planned_arm){.rewrites = rewrite, .count = arm->count};
        if (arm->condition &&
            !(plan->arms[i].condition = relocate(planner, arm->condition, positions)))
            return false;
        for (size_t j = 0; j < arm->count; j++)
            if (!plan_entries(planner, arm->records[j].sources, positions, rewrite++))
                return false;
    }
    return plan->arms;
}

static bool plan_rewrites(const struct planner *planner, const weir_net *term,
                          struct snet_plan *plan)
{
    const struct snet_labels *consumed = &term->patterns[0].labels;
    size_t count = term->outputs.count;
    for (size_t arm = 0; arm < term->arm_count; arm++)
        count += term->arms[arm].count;
    struct snet_rewrite *rewrite = plan->rewrites = allocate(planner, count, sizeof *rewrite);
    bool good = rewrite;
    for (size_t i = 0; good && i < term->outputs.count; i++)
        good = plan_rewrite(planner, consumed, &term->outputs.variants[i], rewrite++);
    for (size_t arm = 0; arm < term->arm_count; arm++)
        for (size_t i = 0; good && i < term->arms[arm].count; i++)
            good = plan_rewrite(planner, consumed, &term->arms[arm].records[i].labels, rewrite++);
    return good && (term->kind != SNET_FILTER || plan_arms(planner, term, plan));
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

static const struct snet_plan *work_out(const struct planner *planner, const struct snet_step *step)
{
    const weir_net *term = step->term;
    struct snet_plan *plan = allocate(planner, 1, sizeof *plan);
    if (!plan || !(plan->positions = allocate(planner, term->pattern_count, sizeof(uint16_t *))))
        return NULL;
    for (size_t i = 0; i < term->pattern_count; i++) {
        const struct snet_labels *labels = &term->patterns[i].labels;
        if (matches(planner->shape, labels) &&
            !(plan->positions[i] = locate(planner, planner->shape, labels)))
            return NULL;
    }
    if (step->kind == SNET_STEP_CHOICE)
        plan->branch = choose(step, planner->shape);
    bool rewrites = (term->kind == SNET_BOX || term->kind == SNET_FILTER) && plan->positions[0];
    return !rewrites || plan_rewrites(planner, term, plan) ? plan : NULL;
}

const struct snet_rewrite *snet_source_rewrites(struct snet_graph *graph, const weir_net *source,
                                                weir_error *error)
{
    const struct planner planner = {graph, &snet_token, error};
    pthread_mutex_lock(&graph->mutex);
    struct snet_rewrite *rewrites = allocate(&planner, source->outputs.count, sizeof *rewrites);
    for (size_t i = 0; rewrites && i < source->outputs.count; i++)
        if (!plan_rewrite(&planner, NULL, &source->outputs.variants[i], &rewrites[i]))
            rewrites = NULL;
    pthread_mutex_unlock(&graph->mutex);
    return rewrites;
}

/* A table that is outgrown stays in place for those who are reading it. */
static struct snet_plans *table_for(const struct planner *planner, struct snet_step *step)
{
    struct snet_plans *old = step->plans;
    if (old && planner->shape->id < old->size)
        return old;
    uint32_t size = planner->shape->id + planner->shape->id / 2 + 2;
    struct snet_plans *plans = allocate(planner, 1, sizeof *plans + size * sizeof *plans->by_shape);
    if (!plans)
        return NULL;
    plans->size = size;
    for (uint32_t id = 0; old && id < old->size; id++)
        atomic_init(&plans->by_shape[id], old->by_shape[id]);
    step->plans = plans;
    return plans;
}

const struct snet_plan *snet_make_plan(struct snet_graph *graph, struct snet_step *step,
                                       const struct snet_shape *shape, weir_error *error)
{
    const struct planner planner = {graph, shape, error};
    pthread_mutex_lock(&graph->mutex);
    const struct snet_plan *plan = snet_known_plan(step, shape);
    struct snet_plans *plans = plan ? NULL : table_for(&planner, step);
    if (plans)
        plans->by_shape[shape->id] = plan = work_out(&planner, step);
    pthread_mutex_unlock(&graph->mutex);
    return plan;
}
