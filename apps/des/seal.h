/* Recognising the password or key of a checkpoint, which holds neither. */
#ifndef APPS_DES_SEAL_H
#define APPS_DES_SEAL_H

#include "salted.h"

/* Plain data. Testing a guess against it costs at least as much as deriving the job's key. */
typedef struct des_seal {
    uint8_t salt[DES_LONGEST_SALT], digest[16];
} des_seal;

/* Both cover the recipe's password, or else `key`. They return false if libcrypto fails. */
bool des_seal_make(des_seal *seal, const des_recipe *recipe, const des_key *key);
bool des_seal_check(const des_seal *seal, const des_recipe *recipe, const des_key *key,
                    bool *matches);

#endif
