/* XXH64 with the seed 0, for files that later releases must be able to check. */
#ifndef BASE_CHECKSUM_H
#define BASE_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>

uint64_t base_checksum(const void *data, size_t size);

/* The same for bytes that come in parts. */
struct base_checksum {
    uint64_t state[11];
};

void base_checksum_start(struct base_checksum *sum);
void base_checksum_add(struct base_checksum *sum, const void *data, size_t size);
uint64_t base_checksum_value(const struct base_checksum *sum);

#endif
