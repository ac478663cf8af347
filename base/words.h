/* A growing array of words, which also serves as a queue, and a cursor for reading one safely. */
#ifndef BASE_WORDS_H
#define BASE_WORDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* For a few words, where a call to memcpy would cost more than the copy. */
static inline void base_copy_words(uint64_t *to, const uint64_t *from, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t word = from[i];
        __asm__("" : "+r"(word)); /* or the compiler makes that call after all */
        to[i] = word;
    }
}

/* Starts as zero. What it holds is data[first] to data[end - 1]. */
struct base_words {
    uint64_t *data;
    size_t first, end, capacity;
    bool failed; /* something could not be added, so a run of additions needs one check */
};

bool base_words_make_room(struct base_words *words, size_t count);

/* Adds `count` words for the caller to fill, or returns NULL. May move what is held. */
static inline uint64_t *base_words_extend(struct base_words *words, size_t count)
{
    if (count >= words->capacity - words->end && !base_words_make_room(words, count))
        return NULL;
    words->end += count;
    return words->data + words->end - count;
}

static inline size_t base_words_count(const struct base_words *words)
{
    return words->end - words->first;
}

static inline uint64_t *base_words_front(const struct base_words *words)
{
    return words->data ? words->data + words->first : NULL;
}

void base_put(struct base_words *words, uint64_t word);

/* Pads with zeros to a whole word. */
void base_put_bytes(struct base_words *words, const void *data, size_t size);
void base_put_text(struct base_words *words, const char *text);

/* Appends what `from` holds, and empties that unless this fails. */
void base_words_move(struct base_words *to, struct base_words *from);

/* Empties it, keeping a small array for next time. */
void base_words_clear(struct base_words *words);
void base_words_free(struct base_words *words);

/* Reading past the end sets `failed`, and gives 0, NULL or "". */
struct base_reader {
    const uint64_t *at;
    size_t left;
    bool failed;
};

const void *base_get_bytes(struct base_reader *reader, uint64_t size);
const char *base_get_text(struct base_reader *reader);

static inline uint64_t base_get(struct base_reader *reader)
{
    if (!reader->left) {
        reader->failed = true;
        return 0;
    }
    reader->left--;
    return *reader->at++;
}

/* A word that must be less than `limit`. */
static inline uint64_t base_get_below(struct base_reader *reader, uint64_t limit)
{
    uint64_t word = base_get(reader);
    reader->failed |= word >= limit;
    return word < limit ? word : 0;
}

/* Whether a word could be a time in nanoseconds: within 36 years, so that a few can be added. */
static inline bool base_is_time(uint64_t word)
{
    return word + (1ULL << 60) < 1ULL << 61;
}

static inline int64_t base_get_time(struct base_reader *reader)
{
    uint64_t word = base_get(reader);
    reader->failed |= !base_is_time(word);
    return base_is_time(word) ? (int64_t)word : 0;
}

#endif
