#include "password.h"

#include <openssl/evp.h>
#include <openssl/objects.h>
#include <openssl/provider.h>
#include <stdio.h>
#include <string.h>

static void copy_until(char *password, const des_replay *file, const char *ends)
{
    size_t length = 0;
    for (; length < file->size && length < DES_LONGEST_PASSWORD; length++)
        if (!file->head[length] || strchr(ends, file->head[length]))
            break;
    memcpy(password, file->head, length);
    password[length] = '\0';
}

bool des_password_parse(des_password_file *password, const des_replay *file)
{
    des_replay copy;
    weir_text *text = des_replay_preview(file, &copy);
    if (!text)
        return false;
    copy_until(password->stored, file, "\n");
    char *line;
    size_t length = 0;
    int status = WEIR_OK;
    while (!status && !length)
        status = weir_text_line(text, &line, &length, NULL);
    if (!status)
        snprintf(password->text, sizeof password->text, "%s", line);
    else /* in a code page, or random bytes */
        copy_until(password->text, file, "\r\n");
    weir_text_close(text);
    return true;
}

const char *des_digest_find(const char *name)
{
    EVP_MD *digest = EVP_MD_fetch(NULL, name, NULL);
    /* MD4, Whirlpool and other old digests are in a module. It stays loaded for the derivation. */
    static OSSL_PROVIDER *legacy;
    if (!digest && !legacy && (legacy = OSSL_PROVIDER_try_load(NULL, "legacy", true)))
        digest = EVP_MD_fetch(NULL, name, NULL);
    bool usable =
        digest && EVP_MD_get_size(digest) > 0 && !(EVP_MD_get_flags(digest) & EVP_MD_FLAG_XOF);
    const char *own = usable ? OBJ_nid2ln(EVP_MD_get_type(digest)) : NULL;
    EVP_MD_free(digest);
    return own;
}

/* Both methods give a stream of bytes whose start does not depend on how many are asked for. */
bool des_derive(uint8_t material[DES_MATERIAL], const char *password, const des_salt *salt,
                des_derivation how)
{
    EVP_MD *digest = EVP_MD_fetch(NULL, how.digest, NULL);
    int length = (int)strlen(password);
    bool done =
        digest &&
        (how.iterations ? PKCS5_PBKDF2_HMAC(password, length, salt->bytes, (int)salt->size,
                                            how.iterations, digest, DES_MATERIAL, material)
                        : EVP_BytesToKey(EVP_des_ede3_cbc(), digest,
                                         salt->size ? salt->bytes : NULL, (const uint8_t *)password,
                                         length, 1, material, material + DES_LONGEST_KEY));
    EVP_MD_free(digest);
    return done;
}
