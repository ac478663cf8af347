/* Types are worked out from the leaves up, and only where something asks for them: a serial net of
 * n choices can have 2^n variants, which is no obstacle unless it is itself a branch. */
#include "snet/net/infer.h"

#include "base/error.h"
#include "snet/net/build.h"
#include "snet/net/message.h"
#include "snet/net/variants.h"

enum {
    WORK_LIMIT = 20 * 1000 * 1000, /* labels copied in all */
    STEP_LIMIT = 2 * 1000 * 1000,  /* and in one step, which bounds the memory */
    KEEPING_COST = 32              /* of a variant on a branch, counted as that many labels */
};

/* What the caller wants of a term's own type. */
enum want {
    NOTHING,
    ESTIMATE, /* stages may be left out to stay within the limits */
    EXACT
};

struct inference {
    size_t work;
    weir_error *error;
};

static int infer(struct inference *inference, weir_net *net, enum want want,
                 struct snet_variants *type);

static int status_of(const struct inference *inference, bool ok)
{
    return ok ? WEIR_OK : base_no_memory(inference->error);
}

static int too_large(const struct inference *inference, const weir_net *net)
{
    return snet_blame(net, inference->error,
                      "at the %s, the input type of a branch grows too large (the limit is %d "
                      "variants); declare the branch's signature",
                      snet_describe(net).text, SNET_MAX_VARIANTS);
}

static size_t size_of(const struct snet_variants *type)
{
    size_t labels = 0;
    for (size_t i = 0; i < type->count; i++)
        labels += 1 + type->items[i].touched.count;
    return labels;
}

static bool affordable(const struct inference *inference, size_t work)
{
    return work <= STEP_LIMIT && inference->work + work <= WORK_LIMIT;
}

static bool add_input_list(const weir_net *net, const struct snet_labels *list,
                           struct snet_variants *type)
{
    struct snet_variant *variant = snet_variants_add(type, list);
    if (!variant)
        return false;
    variant->closed = true;
    for (size_t i = 0; i < net->outputs.count; i++) {
        variant->closed = false;
        if (!snet_variant_touch(variant, &net->outputs.variants[i]))
            return false;
    }
    for (const struct snet_arm *arm = net->arms; arm && arm < net->arms + net->arm_count; arm++) {
        for (size_t i = 0; i < arm->count; i++) {
            variant->closed = false;
            if (!snet_variant_touch(variant, &arm->records[i].labels))
                return false;
        }
    }
    return true;
}

static int infer_box(struct inference *inference, const weir_net *net, struct snet_variants *type)
{
    bool ok = true;
    for (size_t i = 0; ok && i < net->pattern_count; i++)
        ok = add_input_list(net, &net->patterns[i].labels, type);
    return status_of(inference, ok);
}

/* Only the record in the first slot passes its other entries on. */
static bool type_of_cell(const weir_net *net, struct snet_variants *type)
{
    for (size_t i = 0; i < net->pattern_count; i++) {
        struct snet_variant *variant = snet_variants_add(type, &net->patterns[i].labels);
        if (!variant || !snet_variant_touch(&type->items[0], &net->patterns[i].labels))
            return false;
        variant->closed = i > 0;
    }
    return true;
}

static int infer_serial(struct inference *inference, weir_net *net, enum want want,
                        struct snet_variants *type)
{
    int status = infer(inference, net->children[0], want, type);
    for (size_t i = 1; status == WEIR_OK && i < net->child_count; i++) {
        struct snet_variants next = {0};
        status = infer(inference, net->children[i], want, &next);
        if (status == WEIR_OK && next.count) {
            size_t most = type->count + next.count;
            bool fits = affordable(inference,
                                   (next.count - 1) * size_of(type) + type->count * size_of(&next));
            if (fits)
                status = status_of(inference, snet_variants_extend(type, &next, &inference->work));
            if (!fits || (type->count > SNET_MAX_VARIANTS && type->count > most)) {
                if (want == EXACT)
                    status = too_large(inference, net->children[i]);
                want = NOTHING;
            }
        }
        snet_variants_clear(&next);
    }
    return status;
}

static int infer_choice(struct inference *inference, weir_net *net, enum want want,
                        struct snet_variants *type)
{
    int status = WEIR_OK;
    for (size_t i = 0; status == WEIR_OK && i < net->child_count; i++) {
        weir_net *child = net->children[i];
        struct snet_variants branch = {0};
        status = infer(inference, child, EXACT, &branch);
        /* Each level of nested choices keeps and sorts the variants of all below it. */
        inference->work += KEEPING_COST * branch.count;
        if (status == WEIR_OK && inference->work > 3 * WORK_LIMIT)
            status = too_large(inference, child);
        if (status == WEIR_OK) {
            bool ok = snet_variants_export(&branch, &child->input) &&
                      (want == NOTHING || snet_variants_take(type, &branch));
            status = status_of(inference, ok);
        }
        snet_variants_clear(&branch);
    }
    return status;
}

/* A record may go round any number of times and by any way, before it leaves a star by an exit. */
static int close_loop(struct inference *inference, const weir_net *net, enum want want,
                      struct snet_variants *type)
{
    struct snet_variant all = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < type->count; i++)
        ok = snet_table_merge(&all.touched, &type->items[i].touched);
    for (size_t i = 0; ok && i < net->pattern_count; i++)
        ok = snet_variant_touch(&all, &net->patterns[i].labels);

    size_t work = type->count * all.touched.count;
    bool fits = affordable(inference, work);
    inference->work += fits ? work : 0;
    for (size_t i = 0; ok && fits && i < type->count; i++)
        ok = snet_table_merge(&type->items[i].touched, &all.touched);
    snet_table_clear(&all.touched);

    for (size_t i = 0; ok && net->kind == SNET_STAR && i < net->pattern_count; i++)
        ok = snet_variants_add(type, &net->patterns[i].labels);
    return fits || want != EXACT ? status_of(inference, ok) : too_large(inference, net);
}

static int infer_combinator(struct inference *inference, weir_net *net, enum want want,
                            struct snet_variants *type)
{
    int status = infer(inference, net->children[0], want, type);
    if (status != WEIR_OK || want == NOTHING)
        return status;
    if (net->kind == SNET_STAR || net->kind == SNET_FEEDBACK)
        return close_loop(inference, net, want, type);
    for (size_t i = 0; net->kind == SNET_SPLIT && i < type->count; i++)
        if (!snet_variant_need(&type->items[i], net->patterns[0].labels.names[0]))
            return base_no_memory(inference->error);
    for (size_t i = 1; snet_broadcasts(net) && i < net->pattern_count; i++) {
        struct snet_variant *variant = snet_variants_add(type, &net->patterns[i].labels);
        if (!variant)
            return base_no_memory(inference->error);
        variant->closed = true;
    }
    return WEIR_OK;
}

/* How many fields and tags of `needs` are not in `given`, or -1 if their binding tags differ. */
static int shortfall(const struct snet_labels *given, const struct snet_labels *needs)
{
    int missing = 0;
    for (size_t i = 0; i < needs->count; i++) {
        if (snet_labels_find(given, needs->names[i]) >= 0)
            continue;
        if (snet_label_is_binding(needs->names[i]))
            return -1;
        missing++;
    }
    for (size_t i = 0; i < given->count && !needs->any; i++)
        if (snet_label_is_binding(given->names[i]) && snet_labels_find(needs, given->names[i]) < 0)
            return -1;
    return missing;
}

/* A declared variant stands as it is if the body takes it. Otherwise it gains what the body needs,
 * for a declaration may narrow a type but not widen it. */
static bool narrow_to(const struct snet_labels *declared, const struct snet_variants *inferred,
                      struct snet_variants *type, size_t *work)
{
    bool taken = false;
    for (size_t i = 0; i < inferred->count && !taken; i++)
        taken = shortfall(declared, &inferred->items[i].needs) == 0;
    for (size_t i = 0; i < inferred->count; i++) {
        int missing = shortfall(declared, &inferred->items[i].needs);
        if (missing < 0 || (taken && missing > 0))
            continue;
        struct snet_variant *variant = snet_variants_copy(type, &inferred->items[i], work);
        if (!variant)
            return false;
        variant->needs.any = false;
        for (size_t j = 0; j < declared->count; j++)
            if (!snet_variant_need(variant, declared->names[j]))
                return false;
    }
    return true;
}

static int narrow(struct inference *inference, const weir_net *net, struct snet_variants *type)
{
    const struct snet_type *declared = &net->declared->input;
    struct snet_variants inferred = *type;
    *type = (struct snet_variants){0};
    size_t work = declared->count * size_of(&inferred);
    bool ok = true, fits = work <= STEP_LIMIT && inference->work <= 2 * WORK_LIMIT;
    inference->work += fits ? work : 0;
    for (size_t i = 0; ok && i < declared->count; i++)
        ok = fits ? narrow_to(&declared->variants[i], &inferred, type, &inference->work)
                  : snet_variants_add(type, &declared->variants[i]) != NULL;
    snet_variants_clear(&inferred);
    return status_of(inference, ok);
}

static int infer_body(struct inference *inference, weir_net *net, enum want want,
                      struct snet_variants *type)
{
    if (net->kind == SNET_SERIAL)
        return infer_serial(inference, net, want, type);
    if (net->kind == SNET_CHOICE)
        return infer_choice(inference, net, want, type);
    if (net->child_count)
        return infer_combinator(inference, net, want, type);
    if (want == NOTHING || snet_is_source(net))
        return WEIR_OK;
    if (net->kind == SNET_IDENTITY)
        return status_of(inference, snet_variants_add(type, &(struct snet_labels){.any = true}));
    return net->kind == SNET_CELL ? status_of(inference, type_of_cell(net, type))
                                  : infer_box(inference, net, type);
}

static int infer(struct inference *inference, weir_net *net, enum want want,
                 struct snet_variants *type)
{
    bool declared = net->declared && want != NOTHING;
    int status = infer_body(inference, net, declared ? ESTIMATE : want, type);
    if (status == WEIR_OK && declared)
        status = narrow(inference, net, type);
    /* A type is a set: what it becomes in a serial net must not depend on how it came about. */
    return status == WEIR_OK ? status_of(inference, snet_variants_merge(type, &inference->work))
                             : status;
}

int snet_infer_branches(weir_net *net, weir_error *error)
{
    struct snet_variants none = {0};
    return infer(&(struct inference){.error = error}, net, NOTHING, &none);
}

int snet_infer(weir_net *net, struct snet_type *input, weir_error *error)
{
    struct inference inference = {.error = error};
    struct snet_variants type = {0};
    int status = infer(&inference, net, ESTIMATE, &type);
    if (status == WEIR_OK)
        status = status_of(&inference, snet_variants_export(&type, input));
    snet_variants_clear(&type);
    return status;
}
