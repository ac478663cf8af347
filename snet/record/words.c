#include "snet/record/words.h"

#include <stdlib.h>
#include <string.h>

enum { KEPT_WORDS = 1 << 15 };

static size_t words_for(uint64_t bytes)
{
    return bytes / 8 + (bytes % 8 != 0);
}

bool snet_words_make_room(struct snet_words *words, size_t count)
{
    size_t held = snet_words_count(words);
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

void snet_put(struct snet_words *words, uint64_t word)
{
    uint64_t *place = snet_words_extend(words, 1);
    if (place)
        *place = word;
}

void snet_put_bytes(struct snet_words *words, const void *data, size_t size)
{
    uint64_t *place = size ? snet_words_extend(words, words_for(size)) : NULL;
    if (place) {
        place[words_for(size) - 1] = 0;
        memcpy(place, data, size);
    }
}

void snet_put_text(struct snet_words *words, const char *text)
{
    snet_put(words, strlen(text) + 1);
    snet_put_bytes(words, text, strlen(text) + 1);
}

void snet_words_move(struct snet_words *to, struct snet_words *from)
{
    size_t before = snet_words_count(to);
    snet_put_bytes(to, snet_words_front(from), snet_words_count(from) * sizeof *from->data);
    if (snet_words_count(to) > before)
        snet_words_clear(from);
}

void snet_words_clear(struct snet_words *words)
{
    if (words->capacity > KEPT_WORDS)
        snet_words_free(words);
    words->first = words->end = 0;
    words->failed = false;
}

void snet_words_free(struct snet_words *words)
{
    free(words->data);
    *words = (struct snet_words){0};
}

const void *snet_get_bytes(struct snet_reader *reader, uint64_t size)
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

const char *snet_get_text(struct snet_reader *reader)
{
    uint64_t size = snet_get(reader);
    const char *text = snet_get_bytes(reader, size);
    if (text && size && !text[size - 1])
        return text;
    reader->failed = true;
    return "";
}
