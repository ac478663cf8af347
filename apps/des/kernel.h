/* Kernels encrypt or decrypt a batch of independent blocks. All give the same result. */
#ifndef APPS_DES_KERNEL_H
#define APPS_DES_KERNEL_H

#include "key.h"

enum { DES_LARGEST_BATCH = 512 * DES_BLOCK };

/* A key with each bit spread over a word, ready to fill a vector. */
typedef struct des_sliced_key {
    int passes;
    uint64_t bits[DES_MOST_PASSES * DES_ROUNDS][48];
} des_sliced_key;

void des_key_slice(des_sliced_key *sliced, const des_key *key);

typedef struct des_kernel {
    const char *name;
    size_t batch; /* bytes */
    bool (*available)(void);
    /* `in` and `out` need no alignment, and may be the same. */
    void (*run)(const des_sliced_key *key, const uint8_t *in, uint8_t *out);
} des_kernel;

extern const des_kernel des_avx512, des_avx2, des_portable;

/* The kernel of that name, or for "auto" the fastest. NULL if this processor cannot run it. */
const des_kernel *des_kernel_find(const char *name);

#endif
