/* Random nets and what they must do, in a model that shares no code with the library.
 *
 * generate.c makes a net and its input, interpret.c works out the result one stream at a time, and
 * realise.c turns the model into a real net and real records. */
#ifndef TESTS_SNET_REFERENCE_MODEL_H
#define TESTS_SNET_REFERENCE_MODEL_H

#include <stdbool.h>
#include <stdio.h>
#include <weir/weir.h>

/* Every record has a value, a key, and fuel for each level of loops. The rest come and go. */
enum label {
    VALUE,
    KEY,
    FUEL,
    TAG_A = FUEL + 3,
    REAL_B, /* its value here is three times the real number */
    FIELD_F,
    FIELD_G,
    BOUND_P,
    BOUND_Q,
    LABELS
};

#define BIT(label) (1U << (label))

enum {
    LOOP_LEVELS = TAG_A - FUEL,
    ALWAYS = BIT(TAG_A) - 1,
    FIELDS = BIT(FIELD_F) | BIT(FIELD_G),
    OPTIONAL = BIT(TAG_A) | BIT(REAL_B) | FIELDS,
    BINDING = BIT(BOUND_P) | BIT(BOUND_Q),
    MODULUS = 1000003, /* values stay below this */
    MAX_NODES = 400,
    MAX_CHILDREN = 4,
    MAX_ORDERED = 12 /* ordered combinators around any one point */
};

struct record {
    unsigned labels;
    int64_t values[LABELS]; /* a field's is the number that its bytes are made from; 0 if absent */
    /* Records arrive in the order of their groups, and in any order within one. */
    size_t group;
    /* For each ordered combinator around, the position of the input that caused this record. */
    size_t causes[MAX_ORDERED];
};

struct stream {
    struct record *records;
    size_t count, capacity;
};

/* Holds if `label` modulo `modulus` is `remainder`; the negative moduli are other tests. */
struct test {
    enum label label;
    int modulus, remainder;
};

enum { UNGUARDED = 0, FUEL_SPENT = -1, FUEL_LEFT = -2, ABOVE_REMAINDER = -3 };

struct pattern {
    unsigned labels;
    struct test guard;
};

/* An output. Labels in `kept` are copied from the input, those in `lowered` lose 1, and the others
 * are (value * factor + label) % moduli[label] - shift. A filter makes a field from `field`. */
struct output {
    unsigned labels, kept, lowered;
    int factor, key_shift;
    int moduli[LABELS];
    enum label field;
};

enum kind {
    IDENTITY,
    FILTER,
    BOX,
    HASH,   /* a box whose outputs depend on the order of all earlier inputs */
    TOTAL,  /* a box that passes records on, and emits their sum at the end */
    DELAY,  /* a box that emits a record for each input, from its timer or at the end */
    WINDOW, /* windows that emit totals, and pass late records on */
    SOURCE,
    CELL,
    SERIAL,
    CHOICE,
    SPLIT,
    STAR,
    FEEDBACK,
    REPLICATE,
    PIN,
    EACH_RANK
};

struct node {
    enum kind kind;
    int id;
    struct node *children[MAX_CHILDREN];
    size_t child_count;
    struct pattern patterns[3]; /* a split's are those that it broadcasts */
    size_t pattern_count;
    bool ordered, pinned;
    bool leads; /* a choice of initialisers and [] at the start of a copy, so their records come
                   first */
    int number; /* a pin's rank, a split's label, or how many records a source makes */

    /* A leaf emits the outputs from `boundary` on if `test` holds, and else those before it. */
    struct output outputs[4];
    size_t output_count, boundary;
    struct test test;
    int lifetime; /* the records after which an instance of a HASH or TOTAL ends, or 0 */
    struct {
        bool by_value; /* and otherwise by count */
        int64_t length, slide, lateness;
    } window;
    bool owns_memory;  /* its state is on the heap, and moves through save and load */
    unsigned dry_fuel; /* the fuel of loops around that a total or an initialiser gets none of */
};

struct model {
    struct node nodes[MAX_NODES], *root;
    size_t node_count;
    struct stream input;
};

/* ---- generate.c */

/* `depth` bounds the nesting. Free `model->input.records`. */
void generate(struct model *model, uint64_t seed, int depth);

/* ---- leaf.c: the arithmetic of boxes, which is not under test. */

struct memory {
    int64_t count, value, fuel[LOOP_LEVELS];
};

bool holds(struct test test, const struct record *record);

/* Makes the record's value depend on the input list that it matched. */
void note_list(struct record *record, size_t list);

/* Output `index` for this input, without what it inherits. */
struct record make_output(const struct node *leaf, size_t index, const struct record *input);

/* Updates the state of a HASH or TOTAL, and the record's value in the first case. */
void remember(const struct node *leaf, struct memory *memory, struct record *record);
struct record make_total(const struct node *leaf, const struct memory *memory, int64_t key);
struct record make_initial(const struct node *source, int index, int64_t key);

void append(struct stream *stream, struct record record);

/* ---- windows.c */

/* The outputs without what they inherit. The group of each is the place of the input that causes
 * it, or the number of inputs if their end does. */
struct stream cut_windows(const struct node *leaf, const struct stream *in, int64_t key);

/* ---- interpret.c */

struct verdict {
    struct stream output;
    bool fails;        /* some record fits nowhere */
    bool undetermined; /* the result depends on a race, or is too large */
};

struct verdict interpret(const struct model *model, int ranks);

/* ---- realise.c */

weir_net *realise_by_calls(const struct node *node);
weir_net *realise_from_text(const struct node *node);
weir_record *realise_record(const struct record *record);

/* Returns false if the record has a label or bytes that the model cannot have made. */
bool read_record(const weir_record *real, struct record *record);

/* ---- print.c */

extern const char *const label_names[LABELS];

void print_net(FILE *file, const struct node *node);
void print_patterns(FILE *file, const struct node *node);
void print_signature(FILE *file, const struct node *box);
void print_record(FILE *file, const struct record *record);

/* The net, and what its names stand for. */
void print_model(FILE *file, const struct model *model);

#endif
