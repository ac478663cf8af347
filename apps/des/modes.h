/* The modes in which blocks do not wait for each other, and padding. All work in place. */
#ifndef APPS_DES_MODES_H
#define APPS_DES_MODES_H

#include "kernel.h"

typedef struct des_cipher {
    const des_kernel *kernel;
    des_sliced_key key;
} des_cipher;

/* `size` is a multiple of DES_BLOCK. `previous` is the ciphertext before `data`, or the IV. */
void des_ecb(const des_cipher *cipher, uint8_t *data, size_t size);
void des_cbc_decrypt(const des_cipher *cipher, uint8_t *data, size_t size, uint64_t previous);

/* Any size. The counter is the whole block, big-endian, and wraps around. */
void des_ctr(const des_cipher *cipher, uint8_t *data, size_t size, uint64_t counter);

/* PKCS#7: the size with padding, which is 1 to 8 bytes that each hold their number. */
size_t des_padded_size(size_t size);
void des_pad(uint8_t *data, size_t size);

/* The number of padding bytes in the last block, or 0 if it does not end in padding. */
size_t des_padding(const uint8_t block[DES_BLOCK]);

#endif
