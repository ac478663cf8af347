/* Keys: from hexadecimal text to the key of each round. */
#ifndef APPS_DES_KEY_H
#define APPS_DES_KEY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { DES_BLOCK = 8, DES_ROUNDS = 16, DES_MOST_PASSES = 3, DES_PROBLEM_SIZE = 160 };
enum { DES_LONGEST_KEY = DES_MOST_PASSES * DES_BLOCK };

/* The 48 key bits of each round, in the order of use. Triple DES makes three passes. */
typedef struct des_key {
    int passes;
    uint64_t rounds[DES_MOST_PASSES * DES_ROUNDS];
    uint64_t before, after; /* what DESX adds to a block on its way in and out */
} des_key;

typedef struct des_secret {
    des_key key;
    uint64_t iv;
} des_secret;

/* Expands a key of 8, 16 or 24 bytes. Parity bits are ignored. */
void des_key_expand(des_key *key, const uint8_t *bytes, size_t size, bool decrypt);

/* These read hexadecimal digits, which may follow "0x" and be parted by white space or colons. On
 * failure they say why in `problem`, without quoting the text. */
bool des_key_parse(des_key *key, const char *text, bool decrypt, char problem[DES_PROBLEM_SIZE]);
bool des_iv_parse(uint64_t *iv, const char *text, char problem[DES_PROBLEM_SIZE]);

/* Exactly `size` bytes, up to DES_LONGEST_KEY. The message calls them `what`. */
bool des_hex_parse(uint8_t *bytes, size_t size, const char *what, const char *text,
                   char problem[DES_PROBLEM_SIZE]);

#endif
