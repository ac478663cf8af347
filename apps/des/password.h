/* Passwords, and the keys that `openssl enc` derives from them. */
#ifndef APPS_DES_PASSWORD_H
#define APPS_DES_PASSWORD_H

#include "key.h"
#include "replay.h"

enum {
    DES_LONGEST_PASSWORD = 1023, /* OpenSSL uses no more of a file's line */
    DES_USUAL_SALT = 8,
    DES_LONGEST_SALT = 16,
    DES_USUAL_ITERATIONS = 10000,
    DES_MATERIAL = DES_LONGEST_KEY + DES_BLOCK
};

/* `openssl enc -pass file:` takes a file's first line as it is stored, with any carriage return or
 * byte-order mark. Someone who typed the password meant it without. */
typedef struct des_password_file {
    char text[DES_LONGEST_PASSWORD + 1];   /* the first line that is not empty, in UTF-8 */
    char stored[DES_LONGEST_PASSWORD + 1]; /* the bytes before the first line feed or NUL */
} des_password_file;

/* Returns false without memory. */
bool des_password_parse(des_password_file *password, const des_replay *file);

typedef struct des_derivation {
    const char *digest;
    int iterations; /* of PBKDF2, or 0 for the older EVP_BytesToKey */
} des_derivation;

typedef struct des_salt {
    size_t size; /* may be 0 */
    uint8_t bytes[DES_LONGEST_SALT];
} des_salt;

/* libcrypto's own name for a digest that it can compute, or NULL. */
const char *des_digest_find(const char *name);

/* A cipher's key is the start of the material, and its IV comes next. Returns false if libcrypto
 * fails. */
bool des_derive(uint8_t material[DES_MATERIAL], const char *password, const des_salt *salt,
                des_derivation how);

#endif
