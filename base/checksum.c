#include "base/checksum.h"

/* Compiled in from its header, so that users need no further library. */
#define XXH_INLINE_ALL
#include <xxhash.h>

_Static_assert(sizeof(XXH64_state_t) <= sizeof(struct base_checksum), "the state fits");

uint64_t base_checksum(const void *data, size_t size)
{
    return data ? XXH64(data, size, 0) : XXH64("", 0, 0);
}

void base_checksum_start(struct base_checksum *sum)
{
    XXH64_reset((XXH64_state_t *)sum, 0);
}

void base_checksum_add(struct base_checksum *sum, const void *data, size_t size)
{
    XXH64_update((XXH64_state_t *)sum, data, size);
}

uint64_t base_checksum_value(const struct base_checksum *sum)
{
    return XXH64_digest((const XXH64_state_t *)sum);
}
