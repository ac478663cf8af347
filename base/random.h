/* Seeded random numbers and integer hashing (SplitMix64). Any state is a good seed. */
#ifndef BASE_RANDOM_H
#define BASE_RANDOM_H

#include <stdint.h>
#include <string.h>

static inline uint64_t base_mix(uint64_t x)
{
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

/* Folds a text, or NULL, into a hash. */
static inline uint64_t base_hash_text(uint64_t hash, const char *text)
{
    for (; text && *text; text++)
        hash = base_mix(hash + (unsigned char)*text);
    return base_mix(hash + 1);
}

/* Stored files hold these hashes, so the function must not change. */
static inline uint64_t base_hash_bytes(const void *data, size_t size)
{
    const unsigned char *bytes = data;
    uint64_t hash = base_mix(size + 1), word;
    for (; size >= sizeof word; size -= sizeof word, bytes += sizeof word) {
        memcpy(&word, bytes, sizeof word);
        hash = base_mix(hash + word);
    }
    for (word = 0; size > 0;)
        word = word << 8 | bytes[--size];
    return base_mix(hash + word);
}

static inline uint64_t base_random(uint64_t *state)
{
    return base_mix(*state += 0x9e3779b97f4a7c15U);
}

/* In [0, limit). */
static inline uint32_t base_random_below(uint64_t *state, uint32_t limit)
{
    return (uint32_t)(((base_random(state) >> 32) * limit) >> 32);
}

/* In [0, 1). */
static inline double base_random_unit(uint64_t *state)
{
    return (double)(base_random(state) >> 11) * 0x1p-53;
}

#endif
