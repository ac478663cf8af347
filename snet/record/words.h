/* A growing array of words, which also serves as a queue, and a cursor for reading one safely. */
#ifndef SNET_RECORD_WORDS_H
#define SNET_RECORD_WORDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* For a few words, where a call to memcpy would cost more than the copy. */
static inline void snet_copy_words(uint64_t *to, const uint64_t *from, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t word = from[i];
        __asm__("" : "+r"(word)); /* or the compiler makes that call after all */
        to[i] = word;
    }
}

/* Starts as zero. What it holds is data[first] to data[end - 1]. */
struct snet_words {
    uint64_t *data;
    size_t first, end, capacity;
    bool failed; /* something could not be added, so a run of additions needs one check */
};

bool snet_words_make_room(struct snet_words *words, size_t count);

/* Adds `count` words for the caller to fill, or returns NULL. May move what is held. */
static inline uint64_t *snet_words_extend(struct snet_words *words, size_t count)
{
    if (count >= words->capacity - words->end && !snet_words_make_room(words, count))
        return NULL;
    words->end += count;
    return words->data + words->end - count;
}

static inline size_t snet_words_count(const struct snet_words *words)
{
    return words->end - words->first;
}

static inline uint64_t *snet_words_front(const struct snet_words *words)
{
    return words->data ? words->data + words->first : NULL;
}

void snet_put(struct snet_words *words, uint64_t word);

/* Pads with zeros to a whole word. */
void snet_put_bytes(struct snet_words *words, const void *data, size_t size);
void snet_put_text(struct snet_words *words, const char *text);

/* Appends what `from` holds, and empties that unless this fails. */
void snet_words_move(struct snet_words *to, struct snet_words *from);

/* Empties it, keeping a small array for next time. */
void snet_words_clear(struct snet_words *words);
void snet_words_free(struct snet_words *words);

/* Reading past the end sets `failed`, and gives 0, NULL or "". */
struct snet_reader {
    const uint64_t *at;
    size_t left;
    bool failed;
};

const void *snet_get_bytes(struct snet_reader *reader, uint64_t size);
const char *snet_get_text(struct snet_reader *reader);

static inline uint64_t snet_get(struct snet_reader *reader)
{
    if (!reader->left) {
        reader->failed = true;
        return 0;
    }
    reader->left--;
    return *reader->at++;
}

/* A word that must be less than `limit`. */
static inline uint64_t snet_get_below(struct snet_reader *reader, uint64_t limit)
{
    uint64_t word = snet_get(reader);
    reader->failed |= word >= limit;
    return word < limit ? word : 0;
}

/* Whether a word could be a time in nanoseconds: within 36 years, so that a few can be added. */
static inline bool snet_is_time(uint64_t word)
{
    return word + (1ULL << 60) < 1ULL << 61;
}

static inline int64_t snet_get_time(struct snet_reader *reader)
{
    uint64_t word = snet_get(reader);
    reader->failed |= !snet_is_time(word);
    return snet_is_time(word) ? (int64_t)word : 0;
}

#endif
