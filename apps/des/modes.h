/* The modes of operation, and padding. All work in place. */
#ifndef APPS_DES_MODES_H
#define APPS_DES_MODES_H

#include "kernel.h"
#include "serial.h"

/* The last three are CFB with 8 bits and 1 bit of feedback, and DESX in CBC. */
enum des_mode { DES_ECB, DES_CTR, DES_CBC, DES_CFB, DES_OFB, DES_CFB8, DES_CFB1, DES_XCBC };

/* These modes put the data itself through DES, so they take whole blocks and decrypt with the key
 * reversed. The others add a stream of encrypted blocks to data of any size. */
static inline bool des_needs_blocks(int mode)
{
    return mode == DES_ECB || mode == DES_CBC || mode == DES_XCBC;
}

/* Whether each block waits for the one before: because it has to, or in the last three modes
 * because they are too rare to be worth a second way. */
static inline bool des_is_serial(int mode, bool decrypt)
{
    return mode >= DES_OFB || (!decrypt && (mode == DES_CBC || mode == DES_CFB));
}

typedef struct des_cipher {
    const des_kernel *kernel;
    des_sliced_key key;
} des_cipher;

/* `size` is a multiple of DES_BLOCK. `previous` is the ciphertext before `data`, or the IV. */
void des_ecb(const des_cipher *cipher, uint8_t *data, size_t size);
void des_cbc_decrypt(const des_cipher *cipher, uint8_t *data, size_t size, uint64_t previous);

/* Any size. The counter is the whole block, big-endian, and wraps around. */
void des_ctr(const des_cipher *cipher, uint8_t *data, size_t size, uint64_t counter);

/* Any mode and direction that is not serial. `chain` is the counter, or as `previous` above. */
void des_run(const des_cipher *cipher, int mode, uint8_t *data, size_t size, uint64_t chain);

/* The next part of the stream in any that is. Only the last part may end within a block. */
void des_run_serial(des_serial *serial, int mode, bool decrypt, uint8_t *data, size_t size);

/* PKCS#7: the size with padding, which is 1 to 8 bytes that each hold their number. */
size_t des_padded_size(size_t size);
void des_pad(uint8_t *data, size_t size);

/* The number of padding bytes in the last block, or 0 if it does not end in padding. */
size_t des_padding(const uint8_t block[DES_BLOCK]);

#endif
