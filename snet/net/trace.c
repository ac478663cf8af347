#include "snet/net/trace.h"

#include "snet/net/build.h"

enum { WORK_LIMIT = 100 * 1000 * 1000 }; /* in comparisons of labels, roughly */

static bool spend(struct snet_trace *trace, size_t work)
{
    trace->work += work;
    trace->gave_up |= trace->work > WORK_LIMIT;
    return !trace->gave_up;
}

static size_t cost(const struct snet_estimate *estimate, const struct snet_labels *labels)
{
    return (1 + estimate->count + estimate->gone_count) * (1 + labels->count);
}

static void add(struct snet_trace *trace, struct snet_estimates *list,
                const struct snet_estimate *estimate)
{
    size_t labels = 1 + estimate->count + estimate->gone_count;
    if (spend(trace, 32 + list->count * labels * labels / 4) && !snet_estimates_add(list, estimate))
        trace->gave_up = trace->no_memory = true;
}

static void add_all(struct snet_trace *trace, struct snet_estimates *list,
                    const struct snet_estimates *more)
{
    for (size_t i = 0; i < more->count; i++)
        add(trace, list, &more->items[i]);
}

static bool may_match(struct snet_trace *trace, const struct snet_estimate *estimate,
                      const struct snet_labels *pattern)
{
    return spend(trace, cost(estimate, pattern)) && !snet_estimate_obstacle(estimate, pattern);
}

/* Kept out of line, as are the others with a estimate on the stack, since the callers recurse. */
__attribute__((noinline)) static void add_matching(struct snet_trace *trace,
                                                   struct snet_estimates *list,
                                                   const struct snet_estimate *estimate,
                                                   const struct snet_labels *pattern)
{
    struct snet_estimate matching = *estimate;
    snet_estimate_match(&matching, pattern);
    add(trace, list, &matching);
}

static void get_stuck(struct snet_trace *trace, const weir_net *net,
                      const struct snet_estimate *estimate)
{
    if (!trace->obstacle || estimate->steps > trace->stuck.steps) {
        trace->obstacle = net;
        trace->stuck = *estimate;
    }
}

__attribute__((noinline)) static void trace_source(struct snet_trace *trace, const weir_net *net,
                                                   const struct snet_estimates *in,
                                                   struct snet_estimates *out)
{
    /* Input of unknown estimate may never come, as when a net of initialisers is given a reader. */
    for (size_t i = 0; trace->only_source && i < in->count; i++)
        get_stuck(trace, net, &in->items[i]);
    if (net->per_copy ? !trace->in_copy : trace->only_source && trace->only_source != net)
        return;
    for (size_t i = 0; i < net->outputs.count; i++) {
        struct snet_estimate estimate;
        snet_estimate_start(&estimate, &net->outputs.variants[i]);
        estimate.maker = net;
        add(trace, out, &estimate);
    }
}

static void emit(struct snet_trace *trace, const weir_net *net,
                 const struct snet_estimate *estimate, const struct snet_labels *input,
                 const struct snet_labels *output, struct snet_estimates *out)
{
    if (!spend(trace, cost(estimate, output) + cost(estimate, input)))
        return;
    struct snet_estimate emitted = *estimate;
    snet_estimate_pass(&emitted, net, input, output);
    add(trace, out, &emitted);
}

static void emit_all(struct snet_trace *trace, const weir_net *net,
                     const struct snet_estimate *estimate, const struct snet_labels *input,
                     struct snet_estimates *out)
{
    trace->absorbed |= net->kind == SNET_BOX && net->outputs.count == 0;
    for (size_t i = 0; i < net->outputs.count; i++)
        emit(trace, net, estimate, input, &net->outputs.variants[i], out);
    for (size_t i = 0; i < net->arm_count; i++) {
        trace->absorbed |= net->arms[i].count == 0;
        for (size_t j = 0; j < net->arms[i].count; j++)
            emit(trace, net, estimate, input, &net->arms[i].records[j].labels, out);
    }
}

/* As at a choice, an estimate that is known in full takes one input list, and any other each that
 * it can match. */
__attribute__((noinline)) static void trace_box(struct snet_trace *trace, const weir_net *net,
                                                const struct snet_estimate *estimate,
                                                struct snet_estimates *out)
{
    bool known = !estimate->open && !estimate->any_binding;
    const struct snet_labels *best = NULL;
    for (size_t i = 0; i < net->pattern_count; i++) {
        const struct snet_labels *input = &net->patterns[i].labels;
        if (!may_match(trace, estimate, input))
            continue;
        if (!best || input->count > best->count)
            best = input;
        if (!known)
            emit_all(trace, net, estimate, input, out);
    }
    if (!best)
        get_stuck(trace, net, estimate);
    else if (known)
        emit_all(trace, net, estimate, best, out);
}

/* The record in the first slot may have come by a way that is not being traced, so the merged one
 * may have inherited anything. */
__attribute__((noinline)) static void trace_cell(struct snet_trace *trace, const weir_net *net,
                                                 const struct snet_estimate *estimate,
                                                 struct snet_estimates *out)
{
    add(trace, out, estimate);
    bool fills = false;
    for (size_t i = 0; i < net->pattern_count && !fills; i++)
        fills = may_match(trace, estimate, &net->patterns[i].labels);
    struct snet_estimate merged = {.open = true, .maker = net, .steps = estimate->steps + 1};
    for (size_t i = 0; fills && i < net->pattern_count; i++)
        if (spend(trace, cost(&merged, &net->patterns[i].labels)))
            snet_estimate_match(&merged, &net->patterns[i].labels);
    if (fills)
        add(trace, out, &merged);
}

static void trace_serial(struct snet_trace *trace, const weir_net *net,
                         const struct snet_estimates *in, struct snet_estimates *out)
{
    struct snet_estimates between[2] = {{0}, {0}};
    for (size_t i = 0; i < net->child_count; i++) {
        struct snet_estimates *next = i + 1 < net->child_count ? &between[i % 2] : out;
        between[i % 2].count = 0;
        snet_trace(trace, net->children[i], in, next);
        in = next;
    }
    snet_estimates_clear(&between[0]);
    snet_estimates_clear(&between[1]);
}

/* One more than the labels of the best variant that such a record may match, or 0. */
static size_t score(struct snet_trace *trace, const struct snet_estimate *estimate,
                    const struct snet_type *type)
{
    size_t best = 0;
    for (size_t i = 0; i < type->count; i++)
        if (type->variants[i].count >= best && may_match(trace, estimate, &type->variants[i]))
            best = type->variants[i].count + 1;
    return best;
}

/* A estimate that is known in full takes one branch; any other may take each that it can match. */
static void trace_choice(struct snet_trace *trace, const weir_net *net,
                         const struct snet_estimates *in, struct snet_estimates *out)
{
    uint32_t favourite[SNET_MAX_ESTIMATES] = {0};
    for (size_t i = 0; i < in->count; i++) {
        size_t best = 0;
        for (size_t branch = 0; branch < net->child_count; branch++) {
            size_t points = score(trace, &in->items[i], &net->children[branch]->input);
            if (points > best) {
                best = points;
                favourite[i] = (uint32_t)branch;
            }
        }
        if (!best)
            get_stuck(trace, net, &in->items[i]);
    }
    struct snet_estimates entering = {0};
    for (size_t branch = 0; branch < net->child_count; branch++) {
        entering.count = 0;
        for (size_t i = 0; i < in->count; i++) {
            const struct snet_estimate *estimate = &in->items[i];
            if ((estimate->open || estimate->any_binding || favourite[i] == branch) &&
                score(trace, estimate, &net->children[branch]->input))
                add(trace, &entering, estimate);
        }
        snet_trace(trace, net->children[branch], &entering, out);
    }
    snet_estimates_clear(&entering);
}

static void trace_copy(struct snet_trace *trace, const weir_net *net,
                       const struct snet_estimates *in, struct snet_estimates *out)
{
    bool around = trace->in_copy;
    trace->in_copy = in->count;
    snet_trace(trace, net, in, out);
    trace->in_copy = around;
}

/* A broadcast enters with a key, or has no effect if there is no instance. Returns whether all such
 * records are broadcast. */
__attribute__((noinline)) static bool trace_broadcast(struct snet_trace *trace, const weir_net *net,
                                                      const struct snet_estimate *estimate,
                                                      struct snet_estimates *entering,
                                                      struct snet_estimates *out)
{
    bool always = false;
    for (size_t i = 1; i < net->pattern_count && !always; i++) {
        const struct snet_labels *pattern = &net->patterns[i].labels;
        if (!may_match(trace, estimate, pattern))
            continue;
        struct snet_estimate matching = *estimate;
        snet_estimate_match(&matching, pattern);
        add_matching(trace, entering, &matching, &net->patterns[0].labels);
        if (net->ordered)
            add(trace, out, &matching);
        else
            trace->absorbed = true;
        always = snet_estimate_always_matches(estimate, pattern);
    }
    return always;
}

static void trace_split(struct snet_trace *trace, const weir_net *net,
                        const struct snet_estimates *in, struct snet_estimates *out)
{
    struct snet_estimates entering = {0};
    for (size_t i = 0; i < in->count; i++) {
        if (trace_broadcast(trace, net, &in->items[i], &entering, out))
            continue;
        if (may_match(trace, &in->items[i], &net->patterns[0].labels))
            add_matching(trace, &entering, &in->items[i], &net->patterns[0].labels);
        else
            get_stuck(trace, net, &in->items[i]);
    }
    trace_copy(trace, net->children[0], &entering, out);
    snet_estimates_clear(&entering);
}

/* Divides estimates by the patterns of a star or feedback. One that may or may not match goes both
 * ways. */
static void divide(struct snet_trace *trace, const weir_net *net,
                   const struct snet_estimates *estimates, struct snet_estimates *matching,
                   struct snet_estimates *others)
{
    for (size_t i = 0; i < estimates->count; i++) {
        const struct snet_estimate *estimate = &estimates->items[i];
        bool always = false;
        for (size_t j = 0; j < net->pattern_count && !always; j++) {
            const struct snet_pattern *pattern = &net->patterns[j];
            if (!may_match(trace, estimate, &pattern->labels))
                continue;
            add_matching(trace, matching, estimate, &pattern->labels);
            always = !pattern->guard && snet_estimate_always_matches(estimate, &pattern->labels);
        }
        if (!always)
            add(trace, others, estimate);
    }
}

/* Goes round until no new estimate enters the body. */
static void trace_loop(struct snet_trace *trace, const weir_net *net,
                       const struct snet_estimates *in, struct snet_estimates *out)
{
    bool star = net->kind == SNET_STAR;
    struct snet_estimates entered = {0}, emerging = {0};
    if (star)
        divide(trace, net, in, out, &entered);
    else
        add_all(trace, &entered, in);
    size_t done = 0;
    do {
        struct snet_estimates fresh = {.items = done ? entered.items + done : entered.items,
                                       .count = entered.count - done};
        done = entered.count;
        emerging.count = 0;
        (star ? trace_copy : snet_trace)(trace, net->children[0], &fresh, &emerging);
        divide(trace, net, &emerging, star ? out : &entered, star ? &entered : out);
    } while (done < entered.count && !trace->gave_up);
    snet_estimates_clear(&entered);
    snet_estimates_clear(&emerging);
}

void snet_trace(struct snet_trace *trace, const weir_net *net, const struct snet_estimates *in,
                struct snet_estimates *out)
{
    if (!spend(trace, 8))
        return;
    switch (net->kind) {
    case SNET_IDENTITY:
        add_all(trace, out, in);
        break;
    case SNET_BOX:
    case SNET_FILTER:
    case SNET_CELL:
        if (snet_is_source(net))
            trace_source(trace, net, in, out);
        else
            for (size_t i = 0; i < in->count; i++)
                (net->kind == SNET_CELL ? trace_cell : trace_box)(trace, net, &in->items[i], out);
        break;
    case SNET_SERIAL:
    case SNET_REPLICATE:
    case SNET_PIN:
    case SNET_EACH_RANK:
        trace_serial(trace, net, in, out);
        break;
    case SNET_CHOICE:
        trace_choice(trace, net, in, out);
        break;
    case SNET_SPLIT:
        trace_split(trace, net, in, out);
        break;
    case SNET_STAR:
    case SNET_FEEDBACK:
        trace_loop(trace, net, in, out);
        break;
    }
}
