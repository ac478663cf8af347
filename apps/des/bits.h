/* Blocks as numbers. The standard reads a block from its first byte's most significant bit. */
#ifndef APPS_DES_BITS_H
#define APPS_DES_BITS_H

#include <endian.h>
#include <stdint.h>
#include <string.h>

static inline uint64_t des_load(const uint8_t *bytes)
{
    uint64_t block;
    memcpy(&block, bytes, sizeof block);
    return be64toh(block);
}

static inline void des_store(uint8_t *bytes, uint64_t block)
{
    block = htobe64(block);
    memcpy(bytes, &block, sizeof block);
}

/* The `count` bits that one of the standard's tables picks from a value of `width` bits. */
static inline uint64_t des_pick(uint64_t value, int width, const uint8_t *table, int count)
{
    uint64_t picked = 0;
    for (int i = 0; i < count; i++)
        picked = picked << 1 | (value >> (width - table[i]) & 1);
    return picked;
}

#endif
