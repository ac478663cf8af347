#include "base/words.h"

#include <stdlib.h>
#include <string.h>

enum { KEPT_WORDS = 1 << 15 };

static size_t words_for(uint64_t bytes)
{
    return bytes / 8 + (bytes % 8 != 0);
}

bool base_words_make_room(struct base_words *words, size_t count)
{
    size_t held = base_words_count(words);
    if (words->first && words->first >= held) {
        memmove(words->data, words->data + words->first, held * sizeof *words->data);
        words->first = 0;
        words->end = held;
        if (count < words->capacity - held)
            return true;
    }
    size_t capacity = words->end + words->end / 2 + count + 4;
    uint64_t *data = count < SIZE_MAX / 32 ? realloc(words->data, capacity * sizeof *data) : NULL;
    if (!data) {
        words->failed = true;
        return false;
    }
    words->data = data;
    words->capacity = capacity;
    return true;
}

void base_put(struct base_words *words, uint64_t word)
{
    uint64_t *place = base_words_extend(words, 1);
    if (place)
        *place = word;
}

void base_put_bytes(struct base_words *words, const void *data, size_t size)
{
    uint64_t *place = size ? base_words_extend(words, words_for(size)) : NULL;
    if (place) {
        place[words_for(size) - 1] = 0;
        memcpy(place, data, size);
    }
}

void base_put_text(struct base_words *words, const char *text)
{
    base_put(words, strlen(text) + 1);
    base_put_bytes(words, text, strlen(text) + 1);
}

void base_words_move(struct base_words *to, struct base_words *from)
{
    size_t before = base_words_count(to);
    base_put_bytes(to, base_words_front(from), base_words_count(from) * sizeof *from->data);
    if (base_words_count(to) > before)
        base_words_clear(from);
}

void base_words_clear(struct base_words *words)
{
    if (words->capacity > KEPT_WORDS)
        base_words_free(words);
    words->first = words->end = 0;
    words->failed = false;
}

void base_words_free(struct base_words *words)
{
    free(words->data);
    *words = (struct base_words){0};
}

const void *base_get_bytes(struct base_reader *reader, uint64_t size)
{
    if (words_for(size) > reader->left) {
        reader->failed = true;
        return NULL;
    }
    const uint64_t *start = reader->at;
    if (size) {
        reader->at += words_for(size);
        reader->left -= words_for(size);
    }
    return start;
}

const char *base_get_text(struct base_reader *reader)
{
    uint64_t size = base_get(reader);
    const char *text = base_get_bytes(reader, size);
    if (text && size && !text[size - 1])
        return text;
    reader->failed = true;
    return "";
}
