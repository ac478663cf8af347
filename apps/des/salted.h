/* The files that `openssl enc` writes with a password: "Salted__", the salt, and the ciphertext.
 * They record neither the cipher nor how its key was derived. */
#ifndef APPS_DES_SALTED_H
#define APPS_DES_SALTED_H

#include "ciphers.h"
#include "password.h"
#include "report.h"

enum { DES_MAGIC_SIZE = 8 };

#define DES_DERIVATION_OPTIONS                                                                     \
    "--pbkdf2, --iter N or --md DIGEST (without any of them OpenSSL used --md sha256 since "       \
    "1.1.0, and --md md5 before)"

/* What the user has said of such a file. */
typedef struct des_recipe {
    const char *password;           /* or NULL, if the key is given */
    const char *stored_password;    /* the other reading of a password file, or NULL */
    const des_named_cipher *cipher; /* or NULL */
    des_derivation derivation;      /* with a NULL digest if not said */
    des_salt salt;                  /* its size, and its bytes if `has_salt` */
    int mode;                       /* the cipher's, or that of --mode */
    bool has_salt, has_iv, no_pad;
} des_recipe;

typedef struct des_header {
    size_t size;
    uint8_t bytes[DES_MAGIC_SIZE + DES_LONGEST_SALT];
} des_header;

/* For encrypting with a complete recipe: chooses a salt unless it has one, and derives the secret.
 * Here and below, `secret` comes with the IV if the recipe has one. */
bool des_salted_create(const des_recipe *recipe, des_header *header, des_secret *secret,
                       des_report *report);

/* For decrypting: steps over any header at the start of `input`, and with a password derives the
 * secret. Refuses a recipe that is incomplete or evidently wrong, and names one that is evidently
 * right if it finds one. Sets `doubtful` if a password, or a key given for a salted file, gives
 * what looks random. */
bool des_salted_open(const des_recipe *recipe, des_replay *input, des_secret *secret,
                     bool *doubtful, des_report *report);

#endif
