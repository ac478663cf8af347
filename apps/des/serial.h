/* DES block by block, with tables, for the modes in which each block needs the one before. */
#ifndef APPS_DES_SERIAL_H
#define APPS_DES_SERIAL_H

#include "key.h"

/* Plain data, which may be copied between calls. */
typedef struct des_serial {
    int passes;
    uint32_t keys[DES_MOST_PASSES * DES_ROUNDS][2]; /* for the even and the odd S-boxes */
    uint32_t boxes[8][256];                         /* each S-box with the permutation after it */
    uint64_t initial[16][16], final[16][16];        /* what each group of four bits turns into */
    uint64_t previous;                              /* the last ciphertext, permuted */
    uint64_t last_plain;                            /* for CFB; starts as 0 */
    uint64_t chain;         /* for modes that use des_serial_block; starts as the IV */
    uint64_t before, after; /* as in the key */
} des_serial;

void des_serial_start(des_serial *self, const des_key *key, uint64_t iv);

/* One block through the key's rounds, without chaining. */
uint64_t des_serial_block(const des_serial *self, uint64_t block);

/* Encrypts the next blocks of the stream in place. */
void des_cbc_encrypt(des_serial *self, uint8_t *data, size_t size);

#endif
