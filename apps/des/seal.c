#include "seal.h"

#include <openssl/evp.h>
#include <openssl/rand.h>
#include <string.h>

static bool stretch(des_seal *seal, const EVP_MD *digest, int iterations, const void *secret,
                    size_t size)
{
    return PKCS5_PBKDF2_HMAC(secret, (int)size, seal->salt, sizeof seal->salt, iterations, digest,
                             sizeof seal->digest, seal->digest);
}

static bool fill_digest(des_seal *seal, const des_recipe *recipe, const des_key *key)
{
    if (!recipe->password) {
        uint64_t words[2 + DES_MOST_PASSES * DES_ROUNDS] = {key->before, key->after};
        memcpy(words + 2, key->rounds, sizeof key->rounds);
        return stretch(seal, EVP_sha256(), DES_USUAL_ITERATIONS, words, sizeof words);
    }
    des_derivation how = recipe->derivation;
    if (how.iterations < DES_USUAL_ITERATIONS)
        how = (des_derivation){"sha256", DES_USUAL_ITERATIONS};
    /* Either reading of a password file may turn out to be the one that decrypts. */
    char both[2 * sizeof(des_password_file)];
    const char *secret = recipe->password;
    if (recipe->stored_password) {
        snprintf(both, sizeof both, "%s\n%s", recipe->password, recipe->stored_password);
        secret = both;
    }
    EVP_MD *digest = EVP_MD_fetch(NULL, how.digest, NULL);
    bool done = digest && stretch(seal, digest, how.iterations, secret, strlen(secret));
    EVP_MD_free(digest);
    return done;
}

bool des_seal_make(des_seal *seal, const des_recipe *recipe, const des_key *key)
{
    return RAND_bytes(seal->salt, sizeof seal->salt) == 1 && fill_digest(seal, recipe, key);
}

bool des_seal_check(const des_seal *seal, const des_recipe *recipe, const des_key *key,
                    bool *matches)
{
    des_seal mine = *seal;
    bool done = fill_digest(&mine, recipe, key);
    *matches = !memcmp(mine.digest, seal->digest, sizeof mine.digest);
    return done;
}
