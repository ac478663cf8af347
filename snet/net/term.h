/* A net as the user wrote it: a tree of terms with labels by name. Builders and the parser make
 * it, weir_check adds the input types, and snet/graph compiles it for a run. */
#ifndef SNET_NET_TERM_H
#define SNET_NET_TERM_H

#include "snet/record/label.h"
#include "snet/record/phrase.h"

#include <weir/net.h>

enum {
    SNET_MAX_NESTING = 200,    /* of terms, and of tag expressions */
    SNET_MAX_SLOTS = 64,       /* in a synchrocell */
    SNET_MAX_INPUT_LISTS = 64, /* of a box */
    SNET_MAX_TERMS = 1000000,  /* in a net, once every use of a named net is written out */
    SNET_MAX_VARIANTS = 4096   /* in a type that is declared, or made by combining two others */
};

/* A box's list or a variant: distinct labels in the order written. */
struct snet_labels {
    char **names;
    size_t count;
    /* Also matches records whose binding tags it does not name: "...", and the type of []. */
    bool any;
};

struct snet_type {
    struct snet_labels *variants;
    size_t count;
};

struct snet_expression;

/* Evaluates a tag expression. `values[i]` is the value of label i of the pattern that it belongs
 * to; those of fields are not read. Returns NULL, or a fault such as "causes a division by zero
 * in". */
const char *snet_evaluate(const struct snet_expression *expression, const int64_t *values,
                          int64_t *result);

struct snet_pattern {
    struct snet_labels labels;
    struct snet_expression *guard; /* or NULL */
};

/* One record that a filter makes. Label i is `sources[i].expression` if there is one, otherwise a
 * copy of the pattern's label number `sources[i].from`, or 0 if that is negative. */
struct snet_template {
    struct snet_labels labels;
    struct snet_source {
        int from;
        struct snet_expression *expression;
    } * sources;
};

/* A filter takes its first arm whose condition holds. The last arm has none. */
struct snet_arm {
    struct snet_expression *condition;
    struct snet_template *records;
    size_t count;
};

enum snet_term_kind {
    SNET_IDENTITY,
    SNET_BOX,
    SNET_FILTER,
    SNET_CELL,
    SNET_SERIAL,
    SNET_CHOICE,
    SNET_SPLIT,
    SNET_STAR,
    SNET_FEEDBACK,
    SNET_REPLICATE,
    SNET_PIN,
    SNET_EACH_RANK
};

struct weir_net {
    enum snet_term_kind kind;
    char *name;  /* a box's, or from weir_name or a net definition; may be NULL */
    char *place; /* "file:line:column" if it came from text, for messages; may be NULL */

    /* Any number for serial and choice, and one for the other combinators. */
    struct weir_net **children;
    size_t child_count;

    bool ordered; /* choice, split, star; replicate, where it tells weir_replicate from weir_farm */
    bool pinned;  /* split: !@ */
    int rank;     /* pin */

    /* A filter's pattern, a cell's slots, a star's exits or what a feedback sends back. A split
     * has one with its label alone, and a box one for each input list, so none if it is a source.
     */
    struct snet_pattern *patterns;
    size_t pattern_count;

    struct snet_arm *arms; /* filter */
    size_t arm_count;

    weir_box_spec box;        /* complete, whatever size the caller's was; strings are not kept */
    struct snet_type outputs; /* box: its output lists; "..." is one list with `any` set */

    struct snet_type input; /* after weir_check, on every branch of a choice: what it attracts */
    bool per_copy; /* after weir_check: a box without input that is inside a split or star */

    /* The rest serves building and checking. */
    char *mistake;                           /* if set, nothing else counts */
    const char *excerpt;                     /* the text of the patterns and arms, cut to a line */
    const char *text;                        /* all of it, without blanks or comments */
    const struct snet_declaration *declared; /* from a net definition, or NULL */
    const struct weir_net *definition; /* while parsing: this term stands for a copy of that */
    struct snet_storage *storage;      /* holds the patterns, arms, outputs and texts */
    struct snet_storage *document;     /* holds `place`, `declared` and the text they came from */
    size_t offset;                     /* of `place` in that text */
    size_t size, depth;                /* terms in this one, and levels of them, itself included */
    size_t room_before, room_after;    /* free slots around `children` */
};

static inline bool snet_is_free_farm(const weir_net *net)
{
    return net->kind == SNET_REPLICATE && !net->ordered;
}

static inline bool snet_makes_copies(const weir_net *net)
{
    return net->kind == SNET_SPLIT || net->kind == SNET_STAR;
}

/* Whether the body of a split or star has an initialiser of its own, and not only in a further
 * split or star. */
bool snet_has_initialiser(const weir_net *body);

/* Whether it is a split with patterns, after its key's, for the records that it broadcasts. */
static inline bool snet_broadcasts(const weir_net *net)
{
    return net->kind == SNET_SPLIT && net->pattern_count > 1;
}

/* The variants on either side of a declared signature's arrows. */
struct snet_declaration {
    struct snet_type input, output;
};

/* What the instances of a box or cell keep. Any other term keeps nothing itself. */
enum snet_state_kind {
    SNET_NO_STATE,
    SNET_SCRATCH_STATE, /* a cache, which cannot affect results */
    SNET_REAL_STATE     /* including the mere fact that a `finish` is owed */
};
enum snet_state_kind snet_state_of(const weir_net *net);

/* `box "scale"`, `filter [{a} -> {b=a}]`, `choice "lanes"`, `split on <k>`. */
snet_phrase snet_describe(const weir_net *net);

/* "{a, <n>}", and "{a} | {b}". */
snet_phrase snet_describe_labels(const struct snet_labels *labels);
snet_phrase snet_describe_type(const struct snet_type *type);

/* The same for the patterns of a term, without their guards. */
snet_phrase snet_describe_inputs(const weir_net *net);

/* The position of a label in a list, or -1. */
int snet_labels_find(const struct snet_labels *labels, const char *label);

#endif
