#include "modes.h"

#include "bits.h"

#include <stdalign.h>

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static void combine(uint8_t *restrict data, const uint8_t *restrict other, size_t size)
{
    for (size_t i = 0; i < size; i++)
        data[i] ^= other[i];
}

void des_ecb(const des_cipher *cipher, uint8_t *data, size_t size)
{
    size_t batch = cipher->kernel->batch;
    for (; size >= batch; data += batch, size -= batch)
        cipher->kernel->run(&cipher->key, data, data);
    if (size) {
        uint8_t rest[DES_LARGEST_BATCH] = {0};
        memcpy(rest, data, size);
        cipher->kernel->run(&cipher->key, rest, rest);
        memcpy(data, rest, size);
    }
}

/* Copies the block before each of those that `data` has or begins, and returns their size. */
static size_t shift(uint8_t *shifted, const uint8_t *data, size_t size, uint64_t *previous)
{
    size_t blocks = (size + DES_BLOCK - 1) / DES_BLOCK * DES_BLOCK;
    des_store(shifted, *previous);
    memcpy(shifted + DES_BLOCK, data, blocks - DES_BLOCK);
    if (size == blocks)
        *previous = des_load(data + size - DES_BLOCK);
    return blocks;
}

void des_cbc_decrypt(const des_cipher *cipher, uint8_t *data, size_t size, uint64_t previous)
{
    alignas(64) uint8_t shifted[DES_LARGEST_BATCH];
    for (size_t part; size; data += part, size -= part) {
        part = smaller(size, sizeof shifted);
        shift(shifted, data, part, &previous);
        des_ecb(cipher, data, part);
        combine(data, shifted, part);
    }
}

void des_ctr(const des_cipher *cipher, uint8_t *data, size_t size, uint64_t counter)
{
    alignas(64) uint8_t stream[DES_LARGEST_BATCH];
    for (size_t part; size; data += part, size -= part) {
        part = smaller(size, sizeof stream);
        for (size_t i = 0; i < sizeof stream; i += DES_BLOCK)
            des_store(stream + i, counter++);
        des_ecb(cipher, stream, sizeof stream);
        combine(data, stream, part);
    }
}

static void cfb_decrypt(const des_cipher *cipher, uint8_t *data, size_t size, uint64_t previous)
{
    alignas(64) uint8_t stream[DES_LARGEST_BATCH];
    for (size_t part; size; data += part, size -= part) {
        part = smaller(size, sizeof stream);
        des_ecb(cipher, stream, shift(stream, data, part, &previous));
        combine(data, stream, part);
    }
}

void des_run(const des_cipher *cipher, int mode, uint8_t *data, size_t size, uint64_t chain)
{
    if (mode == DES_ECB)
        des_ecb(cipher, data, size);
    else if (mode == DES_CTR)
        des_ctr(cipher, data, size, chain);
    else if (mode == DES_CBC)
        des_cbc_decrypt(cipher, data, size, chain);
    else
        cfb_decrypt(cipher, data, size, chain);
}

/* Each `width` bits take a whole encryption of the last 64 bits of ciphertext. */
static void narrow_cfb(des_serial *serial, int width, bool decrypt, uint8_t *data, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        for (int at = 8 - width; at >= 0; at -= width) {
            unsigned stream = (unsigned)(des_serial_block(serial, serial->chain) >> (64 - width));
            unsigned given = data[i] >> at & ((1U << width) - 1);
            data[i] ^= stream << at;
            serial->chain = serial->chain << width | (decrypt ? given : given ^ stream);
        }
    }
}

static void desx_cbc(des_serial *serial, bool decrypt, uint8_t *data, size_t size)
{
    for (size_t at = 0; at < size; at += DES_BLOCK) {
        uint64_t given = des_load(data + at), mask = serial->before ^ serial->chain;
        uint64_t result = decrypt ? des_serial_block(serial, given ^ serial->after) ^ mask
                                  : des_serial_block(serial, given ^ mask) ^ serial->after;
        des_store(data + at, result);
        serial->chain = decrypt ? given : result;
    }
}

/* OFB's stream is the CBC encryption of zeros, and CFB's that of the plaintext one block late. */
static void wide_feedback(des_serial *serial, int mode, uint8_t *data, size_t size)
{
    uint8_t stream[DES_LARGEST_BATCH];
    for (size_t part; size; data += part, size -= part) {
        part = smaller(size, sizeof stream);
        size_t blocks = shift(stream, data, part, &serial->last_plain);
        if (mode == DES_OFB)
            memset(stream, 0, blocks);
        des_cbc_encrypt(serial, stream, blocks);
        combine(data, stream, part);
    }
}

void des_run_serial(des_serial *serial, int mode, bool decrypt, uint8_t *data, size_t size)
{
    if (mode == DES_CBC)
        des_cbc_encrypt(serial, data, size);
    else if (mode == DES_XCBC)
        desx_cbc(serial, decrypt, data, size);
    else if (mode == DES_CFB8 || mode == DES_CFB1)
        narrow_cfb(serial, mode == DES_CFB8 ? 8 : 1, decrypt, data, size);
    else
        wide_feedback(serial, mode, data, size);
}

size_t des_padded_size(size_t size)
{
    return size - size % DES_BLOCK + DES_BLOCK;
}

void des_pad(uint8_t *data, size_t size)
{
    size_t count = des_padded_size(size) - size;
    memset(data + size, (int)count, count);
}

size_t des_padding(const uint8_t block[DES_BLOCK])
{
    size_t count = block[DES_BLOCK - 1];
    if (count > DES_BLOCK)
        return 0;
    for (size_t i = DES_BLOCK - count; i < DES_BLOCK; i++)
        if (block[i] != count)
            return 0;
    return count;
}
