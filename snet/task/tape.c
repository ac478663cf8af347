#include "snet/task/tape.h"

#include "base/clamp.h"
#include "base/huge_pages.h"
#include "snet/record/label.h"
#include "snet/record/named.h"

#include <stdlib.h>
#include <string.h>

/* A chunk is as large as the tape before it, within these bounds. Only what is written is resident.
 */
enum { LEAST_CHUNK = 128, LARGEST_CHUNK = 64 << 20 };

/* A capacity is a whole number of words, so a word that starts at one never spans two chunks. */
struct snet_chunk {
    struct snet_chunk *next;
    size_t start, end, capacity;
    char data[];
};

/* ---- Writing */

static struct snet_chunk *chunk_with_room(struct snet_tape *tape, size_t wanted)
{
    if (tape->last && tape->last->end < tape->last->capacity)
        return tape->last;
    size_t capacity =
        (size_t)base_clamp((int64_t)(tape->size + wanted), LEAST_CHUNK, LARGEST_CHUNK);
    capacity += snet_padding(capacity);
    struct snet_chunk *chunk = tape->failed ? NULL : malloc(sizeof *chunk + capacity);
    if (!chunk) {
        tape->failed = true;
        return NULL;
    }
    base_ask_for_huge_pages(chunk, capacity);
    *chunk = (struct snet_chunk){.capacity = capacity};
    *(tape->last ? &tape->last->next : &tape->first) = chunk;
    return tape->last = chunk;
}

void snet_tape_put(struct snet_tape *tape, const void *data, size_t size)
{
    for (struct snet_chunk *chunk; size && (chunk = chunk_with_room(tape, size));) {
        size_t room = chunk->capacity - chunk->end, part = size < room ? size : room;
        memcpy(chunk->data + chunk->end, data, part);
        chunk->end += part;
        tape->size += part;
        data = (const char *)data + part;
        size -= part;
    }
}

void snet_tape_put_word(struct snet_tape *tape, uint64_t word)
{
    snet_tape_put(tape, &word, sizeof word);
}

struct snet_block snet_tape_open_block(struct snet_tape *tape)
{
    snet_tape_put_word(tape, 0);
    struct snet_chunk *last = tape->last;
    return (struct snet_block){tape->failed ? NULL : (uint64_t *)(last->data + last->end) - 1,
                               tape->size};
}

void snet_tape_close_block(struct snet_tape *tape, struct snet_block block)
{
    uint64_t size = tape->size - block.start;
    if (block.size)
        *block.size = size;
    snet_tape_put(tape, &(uint64_t){0}, snet_padding(size));
}

void snet_tape_put_block(struct snet_tape *tape, const void *data, size_t size)
{
    struct snet_block block = snet_tape_open_block(tape);
    snet_tape_put(tape, data, size);
    snet_tape_close_block(tape, block);
}

void snet_tape_put_text(struct snet_tape *tape, const char *text)
{
    snet_tape_put_block(tape, text, strlen(text));
}

void snet_tape_put_record(struct snet_tape *tape, const weir_record *record)
{
    snet_tape_put_word(tape, record->count);
    for (size_t i = 0; i < record->count; i++) {
        const char *label = weir_record_label(record, i);
        const weir_value *value = &record->entries[i].value;
        snet_tape_put_text(tape, label);
        if (snet_label_is_field(label))
            snet_tape_put_block(tape, weir_data(value->as.field), weir_size(value->as.field));
        else
            snet_tape_put(tape, &value->as, sizeof(uint64_t));
    }
}

void snet_tape_move(struct snet_tape *to, struct snet_tape *from)
{
    if (from->first) {
        *(to->last ? &to->last->next : &to->first) = from->first;
        to->last = from->last;
    }
    to->size += from->size;
    to->failed |= from->failed;
    *from = (struct snet_tape){0};
}

void snet_tape_copy(struct snet_tape *to, const struct snet_tape *from)
{
    for (const struct snet_chunk *chunk = from->first; chunk; chunk = chunk->next)
        snet_tape_put(to, chunk->data + chunk->start, chunk->end - chunk->start);
    to->failed |= from->failed;
}

/* ---- Reading */

static void drop_first(struct snet_tape *tape)
{
    struct snet_chunk *chunk = tape->first;
    if (!(tape->first = chunk->next))
        tape->last = NULL;
    free(chunk);
}

/* Takes bytes into `data` and onto `to`, either of which may be NULL. */
static bool take(struct snet_tape *tape, void *data, struct snet_tape *to, uint64_t size)
{
    if ((tape->failed |= size > tape->size))
        return false;
    tape->size -= size;
    for (size_t done = 0, part; done < size && tape->first; done += part) {
        struct snet_chunk *chunk = tape->first;
        part = (size_t)base_min((int64_t)(size - done), (int64_t)(chunk->end - chunk->start));
        if (data)
            memcpy((char *)data + done, chunk->data + chunk->start, part);
        if (to)
            snet_tape_put(to, chunk->data + chunk->start, part);
        if ((chunk->start += part) == chunk->end)
            drop_first(tape);
    }
    return true;
}

bool snet_tape_get(struct snet_tape *tape, void *data, uint64_t size)
{
    return take(tape, data, NULL, size);
}

void snet_tape_pass(struct snet_tape *to, struct snet_tape *from, uint64_t size)
{
    take(from, NULL, to, size);
}

uint64_t snet_tape_get_word(struct snet_tape *tape)
{
    uint64_t word = 0;
    snet_tape_get(tape, &word, sizeof word);
    return word;
}

static uint64_t get_size(struct snet_tape *tape)
{
    uint64_t size = snet_tape_get_word(tape);
    return (tape->failed |= size > tape->size) ? 0 : size;
}

char *snet_tape_get_text(struct snet_tape *tape)
{
    uint64_t size = get_size(tape);
    char *text = tape->failed ? NULL : calloc(size + 1, 1);
    if (text && snet_tape_get(tape, text, size) && snet_tape_get(tape, NULL, snet_padding(size)))
        return text;
    free(text);
    return NULL;
}

static weir_field *get_field(struct snet_tape *tape, uint64_t size)
{
    weir_field *field = weir_field_new(NULL, size);
    if (field)
        snet_tape_get(tape, weir_data(field), size);
    return field;
}

static bool get_entry(struct snet_tape *tape, weir_record *record)
{
    char *label = snet_tape_get_text(tape);
    if (!label)
        return false;
    weir_value value = WEIR_VALUE(0);
    if (snet_label_is_field(label)) {
        uint64_t size = get_size(tape);
        value = WEIR_VALUE(get_field(tape, size));
        snet_tape_get(tape, NULL, snet_padding(size));
    } else {
        value.kind = snet_label_is_real(label) ? WEIR_REAL : WEIR_TAG;
        snet_tape_get(tape, &value.as, sizeof(uint64_t));
    }
    int status = weir_record_set_value(record, label, value);
    free(label);
    return status == WEIR_OK && !tape->failed;
}

weir_record *snet_tape_get_record(struct snet_tape *tape)
{
    weir_record *record = weir_record_new();
    uint64_t count = snet_tape_get_word(tape);
    bool good = record && !tape->failed;
    for (; good && count > 0; count--)
        good = get_entry(tape, record);
    if (good)
        return record;
    weir_record_free(record);
    return NULL;
}

weir_field *snet_tape_get_piece(struct snet_tape *tape)
{
    return get_field(tape, tape->size < SNET_TAPE_PIECE ? tape->size : SNET_TAPE_PIECE);
}

void snet_tape_clear(struct snet_tape *tape)
{
    while (tape->first != tape->last)
        drop_first(tape);
    if (tape->last)
        tape->last->start = tape->last->end = 0;
    tape->size = 0;
    tape->failed = false;
}

void snet_tape_free(struct snet_tape *tape)
{
    while (tape->first)
        drop_first(tape);
    *tape = (struct snet_tape){0};
}
