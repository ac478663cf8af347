#include "tests/snet/reference/model.h"

#include <stdlib.h>

bool holds(struct test test, const struct record *record)
{
    int64_t value = record->values[test.label];
    if (test.modulus > 0)
        return value % test.modulus == test.remainder;
    if (test.modulus == ABOVE_REMAINDER)
        return value > test.remainder;
    return test.modulus == UNGUARDED || (test.modulus == FUEL_LEFT) == (value > 0);
}

void note_list(struct record *record, size_t list)
{
    if (list)
        record->values[VALUE] = (record->values[VALUE] + (int64_t)list) % MODULUS;
}

struct record make_output(const struct node *leaf, size_t index, const struct record *input)
{
    const struct output *output = &leaf->outputs[index];
    struct record made = {.labels = output->labels};
    for (int label = 0; label < LABELS; label++) {
        if (!(output->labels & BIT(label)))
            continue;
        if ((output->kept | output->lowered) & BIT(label))
            made.values[label] = input->values[label] - !!(output->lowered & BIT(label));
        else if (leaf->kind == FILTER && (FIELDS & BIT(label)))
            made.values[label] = input->values[output->field];
        else
            made.values[label] =
                (input->values[VALUE] * output->factor + label) % output->moduli[label] -
                (label == KEY ? output->key_shift : 0);
    }
    return made;
}

void remember(const struct node *leaf, struct memory *memory, struct record *record)
{
    memory->count++;
    memory->value =
        (memory->value * (leaf->kind == HASH ? 31 : 1) + record->values[VALUE]) % MODULUS;
    if (leaf->kind == HASH)
        record->values[VALUE] = memory->value;
    for (int level = 0; leaf->kind != HASH && level < LOOP_LEVELS; level++)
        if (memory->fuel[level] < record->values[FUEL + level])
            memory->fuel[level] = record->values[FUEL + level];
}

struct record make_total(const struct node *leaf, const struct memory *memory, int64_t key)
{
    struct record total = {.labels = ALWAYS};
    total.values[VALUE] = (memory->value + memory->count) % MODULUS;
    total.values[KEY] = key;
    for (int level = 0; level < LOOP_LEVELS; level++)
        total.values[FUEL + level] = leaf->dry_fuel & BIT(FUEL + level) ? 0 : memory->fuel[level];
    return total;
}

struct record make_initial(const struct node *source, int index, int64_t key)
{
    struct record initial = {
        .labels = ALWAYS,
        .values = {(source->id * 100 + index + 7 * llabs(key)) % MODULUS, index % 3, 1, 2}};
    for (int label = FUEL; label < FUEL + LOOP_LEVELS; label++)
        if (source->dry_fuel & BIT(label))
            initial.values[label] = 0;
    return initial;
}

void append(struct stream *stream, struct record record)
{
    if (stream->count == stream->capacity) {
        stream->capacity = 2 * stream->capacity + 8;
        struct record *records = realloc(stream->records, stream->capacity * sizeof record);
        if (!records)
            abort();
        stream->records = records;
    }
    stream->records[stream->count++] = record;
}
