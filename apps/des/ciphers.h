/* The ciphers of `openssl enc` that are a key size and a mode of DES. */
#ifndef APPS_DES_CIPHERS_H
#define APPS_DES_CIPHERS_H

#include "modes.h"

typedef struct des_named_cipher {
    const char *name, *alias; /* `alias` may be NULL */
    size_t key_size;
    int mode;
} des_named_cipher;

enum { DES_CIPHER_COUNT = 17 };
extern const des_named_cipher des_ciphers[DES_CIPHER_COUNT];

/* The name may be in capitals, and may keep the dash of OpenSSL's option. NULL if it is unknown. */
const des_named_cipher *des_cipher_find(const char *name);

/* Expands the cipher's `key_size` bytes for one direction. */
void des_cipher_key(const des_named_cipher *cipher, des_key *key, const uint8_t *bytes,
                    bool decrypt);

#endif
