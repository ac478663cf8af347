/* A sequential interpreter. A net is a function from the whole of its input to the whole of its
 * output, so a copy's state is just the local variables of one call.
 *
 * Streams are only partly ordered, by groups. Where a record's fate depends on its order within a
 * group, the case is undetermined. */
#include "tests/snet/reference/types.h"

#include <stdlib.h>

enum { WORK_LIMIT = 60000, DEEPEST_STAR = 700 };

static const size_t END_OF_INPUT = SIZE_MAX; /* the cause of a total */

struct interpreter {
    struct verdict verdict;
    size_t work;
    int ranks;
    int level;   /* ordered combinators around */
    int64_t key; /* of the innermost split on a tag */
    struct maker {
        struct record record; /* the first to enter the innermost copy around */
        bool raced;           /* with one that has other causes */
    } maker;
    struct type *types[MAX_NODES];
};

/* Takes `in`. */
static struct stream run(struct interpreter *self, const struct node *node, struct stream in);

static bool matches(const struct pattern *pattern, const struct record *record)
{
    return fits(record->labels, pattern->labels) && holds(pattern->guard, record);
}

static bool matches_any(const struct node *node, const struct record *record)
{
    for (size_t i = 0; i < node->pattern_count; i++)
        if (matches(&node->patterns[i], record))
            return true;
    return false;
}

static void copy_labels(struct record *to, const struct record *from, unsigned labels)
{
    to->labels |= labels;
    for (int label = 0; label < LABELS; label++)
        if (labels & BIT(label))
            to->values[label] = from->values[label];
}

static void copy_causes(struct record *to, const struct record *from)
{
    for (int level = 0; level < MAX_ORDERED; level++)
        to->causes[level] = from->causes[level];
}

static bool tied(const struct stream *stream, size_t i)
{
    const struct record *records = stream->records;
    return (i > 0 && records[i - 1].group == records[i].group) ||
           (i + 1 < stream->count && records[i + 1].group == records[i].group);
}

static size_t next_group(const struct stream *stream)
{
    return stream->count ? stream->records[stream->count - 1].group + 1 : 0;
}

static struct stream in_any_order(struct stream stream)
{
    for (size_t i = 0; i < stream.count; i++)
        stream.records[i].group = 0;
    return stream;
}

/* Moves `more` to the end of `stream`, in later groups. */
static void join(struct stream *stream, struct stream more)
{
    size_t offset = next_group(stream);
    for (size_t i = 0; i < more.count; i++) {
        more.records[i].group += offset;
        append(stream, more.records[i]);
    }
    free(more.records);
}

/* The first of those with the most labels, or NULL. */
static const struct pattern *best_list(const struct node *box, const struct record *record)
{
    for (int size = LABELS; size >= 0; size--)
        for (size_t i = 0; i < box->pattern_count; i++)
            if (__builtin_popcount(box->patterns[i].labels) == size &&
                matches(&box->patterns[i], record))
                return &box->patterns[i];
    return NULL;
}

static struct stream run_box(struct interpreter *self, const struct node *box, struct stream in)
{
    struct stream out = {0};
    struct memory memory = {0};
    size_t shared = 0; /* the group for what tied inputs cause */
    for (size_t i = 0; i < in.count; i++) {
        struct record input = in.records[i];
        if (i == 0 || input.group != in.records[i - 1].group)
            shared = next_group(&out);
        self->verdict.undetermined |= (box->kind == HASH || box->lifetime) && tied(&in, i);
        const struct pattern *list = best_list(box, &input);
        if (!list) {
            self->verdict.fails = true;
            continue;
        }
        note_list(&input, (size_t)(list - box->patterns));
        if (box->kind == HASH || box->kind == TOTAL)
            remember(box, &memory, &input);
        if (box->lifetime && memory.count == box->lifetime)
            memory = (struct memory){0};
        bool second = holds(box->test, &input);
        for (size_t j = second ? box->boundary : 0;
             j < (second ? box->output_count : box->boundary); j++) {
            struct record made = make_output(box, j, &input);
            copy_labels(&made, &input, input.labels & ~list->labels & ~made.labels);
            copy_causes(&made, &input);
            made.group = tied(&in, i) ? shared : next_group(&out);
            append(&out, made);
        }
    }
    if (box->kind == TOTAL && memory.count) {
        struct record total = make_total(box, &memory, self->key);
        total.group = next_group(&out);
        for (int level = 0; level < MAX_ORDERED; level++)
            total.causes[level] = END_OF_INPUT;
        append(&out, total);
    }
    free(in.records);
    return out;
}

/* In an ordered combinator, the places of its records would depend on timing. */
static struct stream run_delay(struct interpreter *self, const struct node *box, struct stream in)
{
    self->verdict.undetermined |= self->level > 0 && in.count;
    for (size_t i = 0; i < in.count; i++) {
        self->verdict.fails |= !best_list(box, &in.records[i]);
        in.records[i] = make_initial(box, 0, self->key);
    }
    return in;
}

static struct stream run_windows(struct interpreter *self, const struct node *leaf,
                                 struct stream in)
{
    for (size_t i = 0; i < in.count; i++) {
        self->verdict.fails |= !best_list(leaf, &in.records[i]);
        self->verdict.undetermined |= tied(&in, i);
    }
    struct stream out = cut_windows(leaf, &in, self->key);
    for (size_t i = 0; i < out.count; i++) {
        struct record *made = &out.records[i];
        for (int level = 0; level < MAX_ORDERED; level++)
            made->causes[level] = END_OF_INPUT;
        if (made->group < in.count) {
            const struct record *input = &in.records[made->group];
            copy_labels(made, input, input->labels & ~made->labels);
            copy_causes(made, input);
        }
        made->group = i;
    }
    free(in.records);
    return out;
}

static struct stream run_cell(struct interpreter *self, const struct node *cell, struct stream in)
{
    struct stream out = {0};
    const struct record *slots[3] = {0};
    size_t filled = 0;
    for (size_t i = 0; i < in.count; i++) {
        const struct record *record = &in.records[i];
        size_t before = filled;
        for (size_t slot = 0; slot < cell->pattern_count; slot++) {
            if (!slots[slot] && matches(&cell->patterns[slot], record)) {
                slots[slot] = record;
                filled++;
            }
        }
        if (filled == before) {
            append(&out, *record);
            continue;
        }
        self->verdict.undetermined |= tied(&in, i);
        if (filled < cell->pattern_count)
            continue;
        struct record merged = {.group = record->group};
        for (size_t slot = 0; slot < cell->pattern_count && slots[slot]; slot++)
            copy_labels(&merged, slots[slot],
                        slot ? cell->patterns[slot].labels : slots[0]->labels);
        copy_causes(&merged, record);
        append(&out, merged);
    }
    free(in.records);
    return out;
}

static struct stream run_choice(struct interpreter *self, const struct node *choice,
                                struct stream in)
{
    struct stream parts[MAX_CHILDREN] = {0}, out = {0};
    for (size_t i = 0; i < in.count; i++) {
        int best = -1;
        size_t taken = 0;
        for (size_t branch = 0; branch < choice->child_count; branch++) {
            struct type **type = &self->types[choice->children[branch]->id];
            if (!*type)
                *type = type_of(choice->children[branch]);
            int size = best_match(*type, in.records[i].labels);
            if (size > best) {
                best = size;
                taken = branch;
            }
        }
        if (best < 0)
            self->verdict.fails = true;
        else
            append(&parts[taken], in.records[i]);
    }
    for (size_t branch = 0; branch < choice->child_count; branch++)
        join(&out, run(self, choice->children[branch], parts[branch]));
    free(in.records);
    return out;
}

/* The records of a copy's initialisers have the causes of the one that made it. */
static struct stream run_copy(struct interpreter *self, const struct node *body, struct stream in)
{
    if (!in.count)
        return in;
    struct maker outer = self->maker;
    self->maker = (struct maker){.record = in.records[0]};
    for (size_t i = 1; i < in.count && in.records[i].group == in.records[0].group; i++)
        for (int level = 0; level < self->level; level++)
            self->maker.raced |= in.records[i].causes[level] != in.records[0].causes[level];
    struct stream out = run(self, body, in);
    self->maker = outer;
    return out;
}

static struct stream run_source(struct interpreter *self, const struct node *source,
                                struct stream in)
{
    self->verdict.undetermined |= self->maker.raced;
    for (int i = 0; i < source->number; i++) {
        struct record made = make_initial(source, i, self->key);
        copy_causes(&made, &self->maker.record);
        made.group = (size_t)i;
        append(&in, made);
    }
    return in;
}

/* Replaces each broadcast by a record for every key that has come before it, and adds it to
 * `questions`. */
static struct stream address(struct interpreter *self, const struct node *split, struct stream in,
                             struct stream *questions)
{
    struct stream out = {0}, firsts = {0};
    for (size_t i = 0; i < in.count && out.count <= WORK_LIMIT; i++) {
        struct record record = in.records[i];
        if (matches_any(split, &record)) {
            append(questions, record);
            for (size_t key = 0; key < firsts.count; key++) {
                self->verdict.undetermined |= firsts.records[key].group == record.group;
                copy_labels(&record, &firsts.records[key], BIT(split->number));
                append(&out, record);
            }
            continue;
        }
        size_t key = 0;
        while (key < firsts.count &&
               firsts.records[key].values[split->number] != record.values[split->number])
            key++;
        if (key == firsts.count) {
            self->verdict.undetermined |=
                questions->count && questions->records[questions->count - 1].group == record.group;
            append(&firsts, record);
        }
        append(&out, record);
    }
    self->verdict.undetermined |= out.count > WORK_LIMIT;
    free(firsts.records);
    free(in.records);
    return out;
}

/* Runs the copies in ascending order of their keys. */
static struct stream run_split(struct interpreter *self, const struct node *split, struct stream in)
{
    struct stream out = {0}, questions = {0};
    if (split->pattern_count)
        in = address(self, split, in, &questions);
    int64_t outer = self->key;
    while (in.count) {
        int64_t key = INT64_MAX;
        for (size_t i = 0; i < in.count; i++)
            if (in.records[i].values[split->number] < key)
                key = in.records[i].values[split->number];
        struct stream part = {0};
        size_t left = 0;
        for (size_t i = 0; i < in.count; i++) {
            if (!(in.records[i].labels & BIT(split->number)))
                self->verdict.fails = true;
            else if (in.records[i].values[split->number] == key)
                append(&part, in.records[i]);
            else
                in.records[left++] = in.records[i];
        }
        in.count = left;
        self->key = FIELDS & BIT(split->number) ? outer : key;
        join(&out, run_copy(self, split->children[0], part));
    }
    self->key = outer;
    if (split->ordered)
        join(&out, questions);
    else
        free(questions.records);
    free(in.records);
    return out;
}

/* Moves the records that match the node's patterns from `stream` to the end of `matching`. */
static void sift(const struct node *node, struct stream *stream, struct stream *matching)
{
    size_t left = 0;
    for (size_t i = 0; i < stream->count; i++) {
        if (matches_any(node, &stream->records[i]))
            append(matching, stream->records[i]);
        else
            stream->records[left++] = stream->records[i];
    }
    stream->count = left;
}

static struct stream run_star(struct interpreter *self, const struct node *star, struct stream in)
{
    struct stream out = {0};
    for (int depth = 0; sift(star, &in, &out), in.count; depth++) {
        self->verdict.undetermined |= depth == DEEPEST_STAR;
        in = run_copy(self, star->children[0], in);
    }
    free(in.records);
    return in_any_order(out);
}

/* The body's input is the least that holds the fresh records and all that it sends back. Each
 * attempt starts afresh, which is right because no state in such a body changes what goes round. */
static struct stream run_feedback(struct interpreter *self, const struct node *loop,
                                  struct stream in)
{
    struct stream back = {0}, out = {0};
    bool failed = self->verdict.fails;
    size_t sent;
    do {
        sent = back.count;
        for (size_t i = 0; i < in.count; i++)
            append(&back, in.records[i]);
        free(out.records);
        self->verdict.fails = failed;
        out = run(self, loop->children[0], in_any_order(back));
        back = (struct stream){0};
        sift(loop, &out, &back);
    } while (back.count != sent && !self->verdict.undetermined);
    free(back.records);
    free(in.records);
    return in_any_order(out);
}

/* Which copy a record enters depends on the placement, so a body that takes input has no state. */
static struct stream run_on_each_rank(struct interpreter *self, const struct node *node,
                                      struct stream in)
{
    struct stream out = run(self, node->children[0], in);
    for (int rank = 1; rank < self->ranks; rank++)
        join(&out, run(self, node->children[0], (struct stream){0}));
    return in_any_order(out);
}

/* Gives the branches' outputs one after another, each in its own order. */
static struct stream route(struct interpreter *self, const struct node *node, struct stream in)
{
    return node->kind == CHOICE  ? run_choice(self, node, in)
           : node->kind == SPLIT ? run_split(self, node, in)
           : node->kind == STAR  ? run_star(self, node, in)
                                 : run(self, node->children[0], in);
}

static struct stream effects_of(const struct stream *stream, int level, size_t cause)
{
    struct stream effects = {0};
    for (size_t i = 0; i < stream->count; i++)
        if (stream->records[i].causes[level] == cause)
            append(&effects, stream->records[i]);
    return effects;
}

static struct stream run_ordered(struct interpreter *self, const struct node *node,
                                 struct stream in)
{
    int level = self->level++;
    struct stream numbered = {0}, out = {0}, together = {0};
    for (size_t i = 0; i < in.count; i++) {
        append(&numbered, in.records[i]);
        numbered.records[i].causes[level] = i;
    }
    struct stream mixed = route(self, node, numbered);
    self->level--;
    for (size_t i = 0; i < in.count; i++) {
        join(tied(&in, i) ? &together : &out, effects_of(&mixed, level, i));
        if (i + 1 == in.count || in.records[i + 1].group != in.records[i].group) {
            join(&out, in_any_order(together));
            together = (struct stream){0};
        }
    }
    /* Of several boxes' totals, only those of one box have a stated order. */
    struct stream totals = effects_of(&mixed, level, END_OF_INPUT);
    bool by_key = node->kind == SPLIT && node->children[0]->kind == TOTAL;
    join(&out, by_key ? totals : in_any_order(totals));
    free(mixed.records);
    free(in.records);
    return out;
}

static struct stream run(struct interpreter *self, const struct node *node, struct stream in)
{
    self->work += in.count;
    self->verdict.undetermined |= self->work > WORK_LIMIT || self->level == MAX_ORDERED;
    if (self->verdict.undetermined) {
        free(in.records);
        return (struct stream){0};
    }
    switch (node->kind) {
    case FILTER:
    case BOX:
    case HASH:
    case TOTAL:
        return run_box(self, node, in);
    case DELAY:
        return run_delay(self, node, in);
    case WINDOW:
        return run_windows(self, node, in);
    case SOURCE:
        return run_source(self, node, in);
    case CELL:
        return run_cell(self, node, in);
    case IDENTITY:
    case SERIAL:
    case PIN:
        for (size_t i = 0; i < node->child_count; i++)
            in = run(self, node->children[i], in);
        return in;
    case EACH_RANK:
        return run_on_each_rank(self, node, in);
    case FEEDBACK:
        return run_feedback(self, node, in);
    default:
        if (node->leads)
            return route(self, node, in);
        return node->ordered ? run_ordered(self, node, in) : in_any_order(route(self, node, in));
    }
}

struct verdict interpret(const struct model *model, int ranks)
{
    struct interpreter self = {.ranks = ranks};
    struct stream in = {0};
    for (size_t i = 0; i < model->input.count; i++)
        append(&in, model->input.records[i]);
    struct stream out = run(&self, model->root, in);
    self.verdict.output = out;
    for (size_t i = 0; i < MAX_NODES; i++)
        free(self.types[i]);
    return self.verdict;
}
