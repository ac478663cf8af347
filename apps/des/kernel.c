#include "kernel.h"

#include <string.h>

void des_key_slice(des_sliced_key *sliced, const des_key *key)
{
    sliced->passes = key->passes;
    for (int round = 0; round < key->passes * DES_ROUNDS; round++)
        for (int bit = 0; bit < 48; bit++)
            sliced->bits[round][bit] = -(key->rounds[round] >> (47 - bit) & 1);
}

const des_kernel *des_kernel_find(const char *name)
{
    static const des_kernel *const fastest_first[] = {
#ifdef __x86_64__
        &des_avx512, &des_avx2,
#endif
        &des_portable, NULL};
    for (const des_kernel *const *kernel = fastest_first; *kernel; kernel++)
        if ((!strcmp(name, "auto") || !strcmp(name, (*kernel)->name)) && (*kernel)->available())
            return *kernel;
    return NULL;
}
