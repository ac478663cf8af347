/* Nets are made so that they usually end, fit their records and have one result. The interpreter
 * finds the exceptions. */
#include "tests/snet/reference/model.h"

#include "base/random.h"

struct generator {
    struct model *model;
    uint64_t random;
};

/* What surrounds the net to be made. */
struct setting {
    int depth, loops;
    bool in_order;   /* its input arrives in one order only */
    bool keep_order; /* and its output should, too */
    bool in_branch;  /* a choice sees to it that records have what it needs */
    bool stateless, no_sources;
    bool copied; /* by a split, star or farm, or for each rank */
    unsigned dry_fuel;
};

static int below(struct generator *generator, int limit)
{
    return (int)base_random_below(&generator->random, (uint32_t)limit);
}

static bool one_in(struct generator *generator, int odds)
{
    return below(generator, odds) == 0;
}

/* Each of `labels`, by odds of one in `odds`. */
static unsigned some_of(struct generator *generator, unsigned labels, int odds)
{
    for (int label = 0; label < LABELS; label++)
        if (!one_in(generator, odds))
            labels &= ~BIT(label);
    return labels;
}

static struct node *make(struct generator *generator, enum kind kind, struct node *first,
                         struct node *second)
{
    struct model *model = generator->model;
    struct node *node = &model->nodes[model->node_count];
    *node =
        (struct node){.kind = kind, .id = (int)model->node_count++, .children = {first, second}};
    node->child_count = !!first + !!second;
    return node;
}

static struct test some_test(struct generator *generator, unsigned labels)
{
    enum label label = labels & BIT(REAL_B) ? REAL_B : VALUE;
    if (label == REAL_B && one_in(generator, 2))
        return (struct test){label, ABOVE_REMAINDER, below(generator, MODULUS)};
    int modulus = 2 + below(generator, 3);
    return (struct test){label, modulus, below(generator, modulus)};
}

/* Gives some boxes more input lists, in any order. Each has the labels of the first, so the outputs
 * suit all. */
static struct node *with_more_lists(struct generator *generator, struct node *leaf)
{
    unsigned least = leaf->patterns[0].labels;
    while (leaf->kind != FILTER && leaf->pattern_count < 3 && one_in(generator, 3)) {
        struct pattern *place = &leaf->patterns[below(generator, (int)leaf->pattern_count + 1)];
        leaf->patterns[leaf->pattern_count++] = *place;
        place->labels = least | some_of(generator, OPTIONAL, 3);
    }
    return leaf;
}

static struct output some_output(struct generator *generator, const struct node *leaf)
{
    unsigned input = leaf->patterns[0].labels;
    struct output output = {.factor = 1 + below(generator, 50), .key_shift = below(generator, 3)};
    output.labels = BIT(VALUE) | some_of(generator, OPTIONAL, 3) | some_of(generator, BIT(KEY), 4);
    output.field = input & BIT(FIELD_F) ? FIELD_F : FIELD_G;
    if (leaf->kind == FILTER && !(input & FIELDS))
        output.labels &= ~(unsigned)FIELDS;
    output.kept = some_of(generator, output.labels & input, 2);
    for (int label = 0; label < LABELS; label++)
        output.moduli[label] = BIT(label) & BINDING ? 3 : MODULUS;
    output.moduli[KEY] = one_in(generator, 4) ? 150 : 4;
    return output;
}

/* A filter or a box without state, which emits up to two records and on average one. */
static struct node *plain_leaf(struct generator *generator, unsigned needs)
{
    struct node *leaf = make(generator, one_in(generator, 2) ? FILTER : BOX, NULL, NULL);
    leaf->patterns[leaf->pattern_count++].labels = BIT(VALUE) | needs;
    leaf->output_count = 1;
    if (one_in(generator, 2)) {
        leaf->test = some_test(generator, needs);
        leaf->boundary = 1 + one_in(generator, 4);
        leaf->output_count = leaf->boundary + (size_t)below(generator, 3);
    }
    for (size_t i = 0; i < leaf->output_count; i++)
        leaf->outputs[i] = some_output(generator, leaf);
    return with_more_lists(generator, leaf);
}

/* A leaf that emits what it takes, for the caller to adjust. */
static struct node *copying_leaf(struct generator *generator, enum kind kind, unsigned labels)
{
    struct node *leaf = make(generator, kind, NULL, NULL);
    leaf->patterns[leaf->pattern_count++].labels = labels;
    leaf->outputs[leaf->output_count++] = (struct output){.labels = labels, .kept = labels};
    leaf->owns_memory = one_in(generator, 2);
    return leaf;
}

static struct node *some_cell(struct generator *generator, bool guarded)
{
    struct node *cell = make(generator, CELL, NULL, NULL);
    int first = below(generator, 4);
    cell->pattern_count = 2 + one_in(generator, 3);
    for (size_t i = 0; i < cell->pattern_count; i++) {
        struct pattern *slot = &cell->patterns[i];
        slot->labels = BIT(TAG_A + (first + i) % 4) | some_of(generator, BIT(VALUE), 2);
        if (guarded && (slot->labels & (BIT(VALUE) | BIT(REAL_B))) && one_in(generator, 2))
            slot->guard = some_test(generator, slot->labels);
    }
    return cell;
}

static bool ordered(struct generator *generator, struct setting *setting, struct node *node)
{
    node->ordered = setting->keep_order || one_in(generator, 2);
    setting->in_order &= node->ordered;
    return node->ordered;
}

static struct node *some_net(struct generator *generator, struct setting *setting);

static struct node *with_lifetime(struct generator *generator, struct node *leaf)
{
    leaf->lifetime = one_in(generator, 3) ? 1 + below(generator, 5) : 0;
    return leaf;
}

static struct node *some_windows(struct generator *generator, const struct setting *setting)
{
    struct node *leaf = copying_leaf(generator, WINDOW, ALWAYS);
    leaf->dry_fuel = setting->dry_fuel;
    leaf->window.by_value = one_in(generator, 2);
    int64_t unit = leaf->window.by_value ? MODULUS / 30 : 1;
    leaf->window.length = unit * (1 + below(generator, 4));
    leaf->window.slide = unit * (1 + below(generator, 4));
    leaf->window.lateness = leaf->window.by_value ? below(generator, MODULUS) : 0;
    return leaf;
}

/* Inside a loop, its records leave that at the next test. */
static struct node *some_delay(struct generator *generator, struct setting *setting)
{
    struct node *delay = copying_leaf(generator, DELAY, ALWAYS);
    delay->dry_fuel = BIT(FUEL + setting->loops) - BIT(FUEL);
    setting->in_order = false;
    struct node *split = make(generator, SPLIT, delay, NULL);
    split->number = KEY;
    return split;
}

static struct node *some_leaf(struct generator *generator, const struct setting *setting)
{
    int pick = setting->stateless ? 9 : below(generator, 10);
    if (pick < 2 && setting->in_order)
        return with_lifetime(generator,
                             with_more_lists(generator, copying_leaf(generator, HASH, BIT(VALUE))));
    if (pick == 2 && setting->in_order)
        return some_cell(generator, true);
    if (pick == 3 || pick == 4) {
        struct node *total = copying_leaf(generator, TOTAL, ALWAYS);
        total->dry_fuel = setting->dry_fuel;
        return setting->in_order ? with_lifetime(generator, total) : total;
    }
    if (pick == 5 && setting->in_order)
        return some_windows(generator, setting);
    if (one_in(generator, 12))
        return make(generator, IDENTITY, NULL, NULL);
    bool choosy = setting->in_branch ? one_in(generator, 4) : one_in(generator, 150);
    return plain_leaf(generator, choosy ? some_of(generator, OPTIONAL, 4) : 0);
}

/* Makes a part of a combinator. The whole stays in order only if each part does. */
static struct node *some_part(struct generator *generator, struct setting inner,
                              struct setting *outer)
{
    struct node *part = some_net(generator, &inner);
    outer->in_order &= inner.in_order;
    return part;
}

/* (source | ... | []). Inside a loop, their records leave it at the next test. */
static struct node *some_sources(struct generator *generator, const struct setting *setting)
{
    struct node *choice = make(generator, CHOICE, NULL, NULL);
    do {
        struct node *source = choice->children[choice->child_count++] =
            make(generator, SOURCE, NULL, NULL);
        source->number = 1 + below(generator, setting->loops ? 2 : 5);
        source->dry_fuel = BIT(FUEL + setting->loops) - BIT(FUEL);
    } while (choice->child_count < MAX_CHILDREN - 1 && one_in(generator, 4));
    choice->children[choice->child_count++] = make(generator, IDENTITY, NULL, NULL);
    return choice;
}

/* Starts some bodies of splits and stars with initialisers. */
static struct node *initialised(struct generator *generator, const struct setting *setting,
                                struct node *body)
{
    if (setting->stateless || !one_in(generator, 4))
        return body;
    struct node *sources = some_sources(generator, setting);
    sources->leads = true;
    return make(generator, SERIAL, sources, body);
}

static struct node *some_choice(struct generator *generator, struct setting *setting)
{
    struct node *choice = make(generator, CHOICE, NULL, NULL);
    struct setting inner = *setting;
    inner.in_branch = true;
    inner.no_sources |= ordered(generator, setting, choice);
    size_t count = 2 + (size_t)below(generator, 3), fallback = (size_t)below(generator, (int)count);
    for (; choice->child_count < count; choice->child_count++) {
        struct node **branch = &choice->children[choice->child_count];
        inner.in_branch = choice->child_count != fallback;
        *branch = some_part(generator, inner, setting);
        if (inner.in_branch && !one_in(generator, 4))
            *branch = make(generator, SERIAL,
                           plain_leaf(generator, some_of(generator, OPTIONAL, 3)), *branch);
    }
    return choice;
}

/* Gives some records binding tags, and routes by them to leaves that take them off again. */
static struct node *some_binding(struct generator *generator, struct setting *setting)
{
    struct node *marker = plain_leaf(generator, 0), *choice = make(generator, CHOICE, NULL, NULL);
    const unsigned kinds[] = {BIT(BOUND_P), BINDING, 0};
    for (size_t i = 0; i < marker->output_count; i++)
        marker->outputs[i].labels |= kinds[(i + (size_t)marker->id) % 3];
    struct setting inner = *setting;
    inner.no_sources = inner.copied = true;
    ordered(generator, setting, choice);
    for (size_t i = 0; i < 3; i++) {
        struct node *branch = make(generator, SERIAL, plain_leaf(generator, kinds[i]),
                                   some_part(generator, inner, setting));
        if (kinds[i] && one_in(generator, 2)) {
            branch = make(generator, SPLIT, branch, NULL);
            branch->number = BOUND_P;
            ordered(generator, setting, branch);
        }
        choice->children[choice->child_count++] = branch;
    }
    return make(generator, SERIAL, marker, choice);
}

static struct node *some_split(struct generator *generator, struct setting *setting, enum kind kind)
{
    struct setting inner = *setting;
    inner.stateless |= kind == REPLICATE;
    inner.copied = true;
    inner.no_sources = inner.stateless;
    struct node *split =
        make(generator, kind, initialised(generator, &inner, some_part(generator, inner, setting)),
             NULL);
    split->number = one_in(generator, 5) ? VALUE : KEY;
    split->pinned = one_in(generator, 5);
    ordered(generator, setting, split);
    if (kind == REPLICATE || !one_in(generator, 3))
        return split;
    /* Below 256, the numbers of fields are in the order of their bytes. */
    struct node *maker = copying_leaf(generator, BOX, BIT(VALUE));
    split->number = one_in(generator, 2) ? FIELD_F : FIELD_G;
    split->pinned = false;
    maker->outputs[0].labels |= BIT(split->number);
    maker->outputs[0].factor = 1;
    maker->outputs[0].moduli[split->number] = one_in(generator, 2) ? 5 : 150;
    return make(generator, SERIAL, maker, split);
}

/* Records with two of the optional labels are broadcast, which is one in nine of the input. */
static struct node *some_broadcast(struct generator *generator, struct setting *setting)
{
    struct node *body = one_in(generator, 2) ? copying_leaf(generator, HASH, BIT(VALUE))
                                             : copying_leaf(generator, TOTAL, ALWAYS);
    body->dry_fuel = setting->dry_fuel;
    struct setting inner = *setting;
    inner.no_sources = inner.copied = true;
    if (one_in(generator, 2))
        body = make(generator, SERIAL, body, some_part(generator, inner, setting));
    struct node *split = make(generator, SPLIT, body, NULL);
    split->number = KEY;
    split->pinned = one_in(generator, 5);
    split->pattern_count = 1 + one_in(generator, 4);
    for (size_t i = 0; i < split->pattern_count; i++)
        split->patterns[i].labels =
            BIT(TAG_A + below(generator, 2)) | BIT(FIELD_F + below(generator, 2));
    ordered(generator, setting, split);
    return split;
}

/* A net without state for records from outside, or any net behind a source of its own. */
static struct node *some_net_on_each_rank(struct generator *generator, struct setting *setting)
{
    struct setting inner = *setting;
    inner.copied = true;
    inner.in_order = setting->in_order = false;
    if (setting->no_sources || one_in(generator, 3)) {
        inner.stateless = inner.no_sources = true;
        return make(generator, EACH_RANK, some_net(generator, &inner), NULL);
    }
    struct node *source = make(generator, SOURCE, NULL, NULL);
    source->number = 1 + below(generator, setting->loops ? 3 : 20);
    source->dry_fuel = BIT(FUEL + setting->loops) - BIT(FUEL);
    struct node *body = make(generator, SERIAL, source, some_net(generator, &inner));
    return make(generator, CHOICE, make(generator, EACH_RANK, body, NULL),
                make(generator, IDENTITY, NULL, NULL));
}

/* Each turn burns one unit of the loop's own fuel, so it ends. */
static struct node *some_loop(struct generator *generator, struct setting *setting, enum kind kind)
{
    enum label fuel = FUEL + setting->loops;
    struct setting inner = *setting;
    inner.loops++;
    inner.copied |= kind == STAR;
    inner.no_sources = kind == STAR ? inner.stateless : inner.no_sources;
    inner.in_branch = false;
    inner.in_order &= kind == STAR && one_in(generator, 2);
    inner.keep_order = inner.in_order;
    inner.dry_fuel |= kind == FEEDBACK ? BIT(fuel) : 0;
    struct node *burn = copying_leaf(generator, one_in(generator, 2) ? FILTER : BOX, BIT(fuel));
    burn->outputs[0].lowered = BIT(fuel);
    struct node *loop =
        make(generator, kind, make(generator, SERIAL, burn, some_net(generator, &inner)), NULL);
    if (kind == STAR)
        loop->children[0] = initialised(generator, &inner, loop->children[0]);
    loop->patterns[loop->pattern_count++] =
        (struct pattern){BIT(fuel), {fuel, kind == STAR ? FUEL_SPENT : FUEL_LEFT, 0}};
    if (kind == STAR && one_in(generator, 3))
        loop->patterns[loop->pattern_count++].labels = BIT(TAG_A) | some_of(generator, OPTIONAL, 2);
    if (kind == FEEDBACK || !ordered(generator, setting, loop) || one_in(generator, 2))
        setting->in_order = false;
    if (one_in(generator, 3))
        return loop;
    struct node *fill = copying_leaf(generator, FILTER, BIT(VALUE));
    fill->outputs[0].labels |= BIT(fuel);
    fill->outputs[0].factor = 1;
    fill->outputs[0].moduli[fuel] = setting->loops == 0 && one_in(generator, 8) ? 90 : 4;
    return make(generator, SERIAL, fill, loop);
}

/* (cell * all of its labels) | [], perhaps by key. */
static struct node *some_join(struct generator *generator, struct setting *setting)
{
    struct node *cell = some_cell(generator, false), *join = make(generator, STAR, cell, NULL);
    for (size_t i = 0; i < cell->pattern_count; i++)
        join->patterns[0].labels |= cell->patterns[i].labels;
    join->pattern_count = 1;
    ordered(generator, setting, join);
    if (one_in(generator, 2)) {
        join = make(generator, SPLIT, join, NULL);
        join->number = KEY;
        ordered(generator, setting, join);
    }
    struct node *choice = make(generator, CHOICE, join, make(generator, IDENTITY, NULL, NULL));
    ordered(generator, setting, choice);
    return choice;
}

static struct node *some_serial(struct generator *generator, struct setting *setting)
{
    struct node *serial = make(generator, SERIAL, NULL, NULL);
    for (size_t count = 2 + (size_t)below(generator, 2); serial->child_count < count;)
        serial->children[serial->child_count++] = some_net(generator, setting);
    return serial;
}

static struct node *some_combinator(struct generator *generator, struct setting *setting)
{
    int pick = below(generator, 23);
    bool may_loop = setting->loops < LOOP_LEVELS;
    if (pick < 3)
        return some_choice(generator, setting);
    if (pick < 7)
        return some_split(generator, setting, pick == 6 ? REPLICATE : SPLIT);
    if (pick < 9 && may_loop)
        return some_loop(generator, setting, STAR);
    if (pick < 11 && may_loop && !setting->keep_order)
        return some_loop(generator, setting, FEEDBACK);
    if (pick == 11)
        return some_binding(generator, setting);
    if (pick == 12 && setting->in_order && !setting->stateless)
        return some_join(generator, setting);
    if (pick == 13) {
        struct node *pin = make(generator, PIN, some_net(generator, setting), NULL);
        pin->number = below(generator, 6);
        return pin;
    }
    if (pick == 14 && !setting->no_sources && !setting->keep_order) {
        setting->in_order = false;
        return some_sources(generator, setting);
    }
    if (pick == 18 && !setting->stateless && !setting->keep_order && !setting->copied)
        return some_delay(generator, setting);
    if ((pick == 19 || pick == 20) && !setting->copied && !setting->keep_order)
        return some_net_on_each_rank(generator, setting);
    if (pick >= 21 && setting->in_order && !setting->stateless)
        return some_broadcast(generator, setting);
    return some_serial(generator, setting);
}

static struct node *some_net(struct generator *generator, struct setting *setting)
{
    /* Room is kept for what the combinators above still have to add. */
    if (setting->depth == 0 || generator->model->node_count > MAX_NODES / 5 || one_in(generator, 8))
        return some_leaf(generator, setting);
    setting->depth--;
    struct node *net = some_combinator(generator, setting);
    setting->depth++;
    return net;
}

void generate(struct model *model, uint64_t seed, int depth)
{
    struct generator generator = {model, seed};
    model->node_count = 0;
    struct setting setting = {
        .depth = depth, .in_order = true, .keep_order = one_in(&generator, 3)};
    model->root = some_net(&generator, &setting);

    model->input = (struct stream){0};
    int count = below(&generator, one_in(&generator, 3) ? 600 : one_in(&generator, 8) ? 3 : 40);
    int keys = one_in(&generator, 3) ? 200 : 4;
    for (int i = 0; i < count; i++) {
        struct record record = {.labels = ALWAYS | some_of(&generator, OPTIONAL, 3), .group = i};
        for (int label = 0; label < LABELS; label++)
            if (record.labels & BIT(label))
                record.values[label] =
                    below(&generator, label >= FUEL && label < TAG_A ? 4 : MODULUS);
        record.values[KEY] = below(&generator, keys) - 1;
        append(&model->input, record);
    }
}
