#include "ciphers.h"

#include "bits.h"

#include <strings.h>

const des_named_cipher des_ciphers[DES_CIPHER_COUNT] = {
    {"des-ecb", NULL, 8, DES_ECB},
    {"des-cbc", "des", 8, DES_CBC},
    {"des-cfb", NULL, 8, DES_CFB},
    {"des-ofb", NULL, 8, DES_OFB},
    {"des-ede-ecb", "des-ede", 16, DES_ECB},
    {"des-ede-cbc", NULL, 16, DES_CBC},
    {"des-ede-cfb", NULL, 16, DES_CFB},
    {"des-ede-ofb", NULL, 16, DES_OFB},
    {"des-ede3-ecb", "des-ede3", 24, DES_ECB},
    {"des-ede3-cbc", "des3", 24, DES_CBC},
    {"des-ede3-cfb", NULL, 24, DES_CFB},
    {"des-ede3-ofb", NULL, 24, DES_OFB},
    {"des-cfb8", NULL, 8, DES_CFB8},
    {"des-cfb1", NULL, 8, DES_CFB1},
    {"des-ede3-cfb8", NULL, 24, DES_CFB8},
    {"des-ede3-cfb1", NULL, 24, DES_CFB1},
    {"desx-cbc", "desx", 24, DES_XCBC},
};

const des_named_cipher *des_cipher_find(const char *name)
{
    name += *name == '-';
    for (const des_named_cipher *each = des_ciphers; each < des_ciphers + DES_CIPHER_COUNT; each++)
        if (!strcasecmp(name, each->name) || (each->alias && !strcasecmp(name, each->alias)))
            return each;
    return NULL;
}

void des_cipher_key(const des_named_cipher *cipher, des_key *key, const uint8_t *bytes,
                    bool decrypt)
{
    bool desx = cipher->mode == DES_XCBC;
    des_key_expand(key, bytes, desx ? DES_BLOCK : cipher->key_size,
                   decrypt && des_needs_blocks(cipher->mode));
    if (desx) {
        key->before = des_load(bytes + DES_BLOCK);
        key->after = des_load(bytes + 2 * DES_BLOCK);
    }
}
