#include "snet/net/trace.h"

#include "snet/net/build.h"

enum { WORK_LIMIT = 100 * 1000 * 1000 }; /* in comparisons of labels, roughly */

static bool spend(struct snet_trace *trace, size_t work)
{
    trace->work += work;
    trace->gave_up |= trace->work > WORK_LIMIT;
    return !trace->gave_up;
}

static size_t cost(const struct snet_shape *shape, const struct snet_labels *labels)
{
    return (1 + shape->count + shape->gone_count) * (1 + labels->count);
}

static void add(struct snet_trace *trace, struct snet_shapes *list, const struct snet_shape *shape)
{
    size_t labels = 1 + shape->count + shape->gone_count;
    if (spend(trace, 32 + list->count * labels * labels / 4) && !snet_shapes_add(list, shape))
        trace->gave_up = trace->no_memory = true;
}

static void add_all(struct snet_trace *trace, struct snet_shapes *list,
                    const struct snet_shapes *more)
{
    for (size_t i = 0; i < more->count; i++)
        add(trace, list, &more->items[i]);
}

static bool may_match(struct snet_trace *trace, const struct snet_shape *shape,
                      const struct snet_labels *pattern)
{
    return spend(trace, cost(shape, pattern)) && !snet_shape_obstacle(shape, pattern);
}

/* Kept out of line, as are the others with a shape on the stack, since the callers recurse. */
__attribute__((noinline)) static void add_matching(struct snet_trace *trace,
                                                   struct snet_shapes *list,
                                                   const struct snet_shape *shape,
                                                   const struct snet_labels *pattern)
{
    struct snet_shape matching = *shape;
    snet_shape_match(&matching, pattern);
    add(trace, list, &matching);
}

static void get_stuck(struct snet_trace *trace, const weir_net *net, const struct snet_shape *shape)
{
    if (!trace->obstacle || shape->steps > trace->stuck.steps) {
        trace->obstacle = net;
        trace->stuck = *shape;
    }
}

__attribute__((noinline)) static void trace_source(struct snet_trace *trace, const weir_net *net,
                                                   const struct snet_shapes *in,
                                                   struct snet_shapes *out)
{
    /* Input of unknown shape may never come, as when a net of initialisers is given a reader. */
    for (size_t i = 0; trace->only_source && i < in->count; i++)
        get_stuck(trace, net, &in->items[i]);
    if (trace->only_source && trace->only_source != net)
        return;
    for (size_t i = 0; i < net->outputs.count; i++) {
        struct snet_shape shape;
        snet_shape_start(&shape, &net->outputs.variants[i]);
        shape.maker = net;
        add(trace, out, &shape);
    }
}

static void emit(struct snet_trace *trace, const weir_net *net, const struct snet_shape *shape,
                 const struct snet_labels *output, struct snet_shapes *out)
{
    if (!spend(trace, cost(shape, output) + cost(shape, &net->patterns[0].labels)))
        return;
    struct snet_shape emitted = *shape;
    snet_shape_pass(&emitted, net, output);
    add(trace, out, &emitted);
}

__attribute__((noinline)) static void trace_box(struct snet_trace *trace, const weir_net *net,
                                                const struct snet_shape *shape,
                                                struct snet_shapes *out)
{
    if (!may_match(trace, shape, &net->patterns[0].labels)) {
        get_stuck(trace, net, shape);
        return;
    }
    trace->absorbed |= net->kind == SNET_BOX && net->outputs.count == 0;
    for (size_t i = 0; i < net->outputs.count; i++)
        emit(trace, net, shape, &net->outputs.variants[i], out);
    for (size_t i = 0; i < net->arm_count; i++) {
        trace->absorbed |= net->arms[i].count == 0;
        for (size_t j = 0; j < net->arms[i].count; j++)
            emit(trace, net, shape, &net->arms[i].records[j].labels, out);
    }
}

/* The record in the first slot may have come by a way that is not being traced, so the merged one
 * may have inherited anything. */
__attribute__((noinline)) static void trace_cell(struct snet_trace *trace, const weir_net *net,
                                                 const struct snet_shape *shape,
                                                 struct snet_shapes *out)
{
    add(trace, out, shape);
    bool fills = false;
    for (size_t i = 0; i < net->pattern_count && !fills; i++)
        fills = may_match(trace, shape, &net->patterns[i].labels);
    struct snet_shape merged = {.open = true, .maker = net, .steps = shape->steps + 1};
    for (size_t i = 0; fills && i < net->pattern_count; i++)
        if (spend(trace, cost(&merged, &net->patterns[i].labels)))
            snet_shape_match(&merged, &net->patterns[i].labels);
    if (fills)
        add(trace, out, &merged);
}

static void trace_serial(struct snet_trace *trace, const weir_net *net,
                         const struct snet_shapes *in, struct snet_shapes *out)
{
    struct snet_shapes between[2] = {{0}, {0}};
    for (size_t i = 0; i < net->child_count; i++) {
        struct snet_shapes *next = i + 1 < net->child_count ? &between[i % 2] : out;
        between[i % 2].count = 0;
        snet_trace(trace, net->children[i], in, next);
        in = next;
    }
    snet_shapes_clear(&between[0]);
    snet_shapes_clear(&between[1]);
}

/* One more than the labels of the best variant that such a record may match, or 0. */
static size_t score(struct snet_trace *trace, const struct snet_shape *shape,
                    const struct snet_type *type)
{
    size_t best = 0;
    for (size_t i = 0; i < type->count; i++)
        if (type->variants[i].count >= best && may_match(trace, shape, &type->variants[i]))
            best = type->variants[i].count + 1;
    return best;
}

/* A shape that is known in full takes one branch; any other may take each that it can match. */
static void trace_choice(struct snet_trace *trace, const weir_net *net,
                         const struct snet_shapes *in, struct snet_shapes *out)
{
    uint32_t favourite[SNET_MAX_SHAPES] = {0};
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
    struct snet_shapes entering = {0};
    for (size_t branch = 0; branch < net->child_count; branch++) {
        entering.count = 0;
        for (size_t i = 0; i < in->count; i++) {
            const struct snet_shape *shape = &in->items[i];
            if ((shape->open || shape->any_binding || favourite[i] == branch) &&
                score(trace, shape, &net->children[branch]->input))
                add(trace, &entering, shape);
        }
        snet_trace(trace, net->children[branch], &entering, out);
    }
    snet_shapes_clear(&entering);
}

static void trace_split(struct snet_trace *trace, const weir_net *net, const struct snet_shapes *in,
                        struct snet_shapes *out)
{
    struct snet_shapes entering = {0};
    for (size_t i = 0; i < in->count; i++) {
        if (may_match(trace, &in->items[i], &net->patterns[0].labels))
            add_matching(trace, &entering, &in->items[i], &net->patterns[0].labels);
        else
            get_stuck(trace, net, &in->items[i]);
    }
    snet_trace(trace, net->children[0], &entering, out);
    snet_shapes_clear(&entering);
}

/* Divides shapes by the patterns of a star or feedback. One that may or may not match goes both
 * ways. */
static void divide(struct snet_trace *trace, const weir_net *net, const struct snet_shapes *shapes,
                   struct snet_shapes *matching, struct snet_shapes *others)
{
    for (size_t i = 0; i < shapes->count; i++) {
        const struct snet_shape *shape = &shapes->items[i];
        bool always = false;
        for (size_t j = 0; j < net->pattern_count && !always; j++) {
            const struct snet_pattern *pattern = &net->patterns[j];
            if (!may_match(trace, shape, &pattern->labels))
                continue;
            add_matching(trace, matching, shape, &pattern->labels);
            always = !pattern->guard && snet_shape_always_matches(shape, &pattern->labels);
        }
        if (!always)
            add(trace, others, shape);
    }
}

/* Goes round until no new shape enters the body. */
static void trace_loop(struct snet_trace *trace, const weir_net *net, const struct snet_shapes *in,
                       struct snet_shapes *out)
{
    bool star = net->kind == SNET_STAR;
    struct snet_shapes entered = {0}, emerging = {0};
    if (star)
        divide(trace, net, in, out, &entered);
    else
        add_all(trace, &entered, in);
    size_t done = 0;
    do {
        struct snet_shapes fresh = {.items = done ? entered.items + done : entered.items,
                                    .count = entered.count - done};
        done = entered.count;
        emerging.count = 0;
        snet_trace(trace, net->children[0], &fresh, &emerging);
        divide(trace, net, &emerging, star ? out : &entered, star ? &entered : out);
    } while (done < entered.count && !trace->gave_up);
    snet_shapes_clear(&entered);
    snet_shapes_clear(&emerging);
}

void snet_trace(struct snet_trace *trace, const weir_net *net, const struct snet_shapes *in,
                struct snet_shapes *out)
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
