#include "salted.h"

#include "bits.h"
#include "evidence.h"

#include <math.h>
#include <openssl/rand.h>

/* Bits of evidence. Padding alone would not do: it passes one wrong key in 256. */
enum {
    EVIDENT = 30, /* among the 170 trials below, a wrong one gets this once in 6e6 files */
    LIKELY = 16   /* for a choice between two, which the padding still has to confirm */
};

static const char magic[DES_MAGIC_SIZE + 1] = "Salted__";

static bool refuse_derivation(des_report *report, des_derivation how)
{
    return des_refuse(report, "libcrypto cannot derive a key with %s", how.digest);
}

static void take_secret(des_secret *secret, const uint8_t *material, const des_named_cipher *cipher,
                        bool has_iv, bool decrypt)
{
    des_cipher_key(cipher, &secret->key, material, decrypt);
    if (!has_iv)
        secret->iv = des_load(material + cipher->key_size);
}

bool des_salted_create(const des_recipe *recipe, des_header *header, des_secret *secret,
                       des_report *report)
{
    des_salt salt = recipe->salt;
    if (salt.size && !recipe->has_salt && RAND_bytes(salt.bytes, (int)salt.size) != 1)
        return des_refuse(report, "libcrypto has no random bytes for the salt");
    memcpy(mempcpy(header->bytes, magic, DES_MAGIC_SIZE), salt.bytes, salt.size);
    header->size = salt.size ? DES_MAGIC_SIZE + salt.size : 0;
    uint8_t material[DES_MATERIAL];
    if (!des_derive(material, recipe->password, &salt, recipe->derivation))
        return refuse_derivation(report, recipe->derivation);
    take_secret(secret, material, recipe->cipher, recipe->has_iv, false);
    return true;
}

static bool read_header(const des_recipe *recipe, des_replay *input, des_salt *salt,
                        des_report *report)
{
    *salt = recipe->salt;
    if (input->size < DES_MAGIC_SIZE || memcmp(input->head, magic, DES_MAGIC_SIZE)) {
        if (!recipe->password || recipe->has_salt || !salt->size)
            return true;
        if (input->size < DES_MAGIC_SIZE && !memcmp(input->head, magic, input->size))
            return des_refuse(report, "truncated input: it ends before its salt");
        return des_refuse(report, "it does not start with Salted__. If openssl enc wrote it with "
                                  "-nosalt, give --no-salt; with -S, --salt HEX; with -K, --key");
    }
    if (!salt->size)
        return !recipe->password ||
               des_refuse(report, "it starts with Salted__, so leave out --no-salt");
    if (input->size < DES_MAGIC_SIZE + salt->size)
        return des_refuse(report, "truncated input: it ends within its salt");
    memcpy(salt->bytes, input->head + DES_MAGIC_SIZE, salt->size);
    if (recipe->has_salt && memcmp(salt->bytes, recipe->salt.bytes, salt->size))
        return des_refuse(report, "its header has another salt, so leave out --salt");
    input->used = DES_MAGIC_SIZE + salt->size;
    if (!recipe->password)
        des_tell(report, "note",
                 "skipping its Salted__ header; the key must be the one that was "
                 "derived from its password");
    return true;
}

/* One way to decrypt the file. */
typedef struct {
    const char *password;
    des_derivation derivation;
    const des_named_cipher *cipher;
    des_secret secret;
    double evidence;
} trial;

typedef struct {
    const des_recipe *recipe;
    des_salt salt;
    des_sample sample;
    des_secret given;
    trial best;
    double runner_up; /* its evidence */
} search;

/* Tries `count` ciphers, which share the costly derivation. */
static bool try_ciphers(search *self, const char *password, des_derivation how,
                        const des_named_cipher *ciphers, int count)
{
    uint8_t material[DES_MATERIAL];
    if (!des_derive(material, password, &self->salt, how))
        return false;
    for (const des_named_cipher *cipher = ciphers; cipher < ciphers + count; cipher++) {
        trial next = {password, how, cipher, self->given, 0};
        take_secret(&next.secret, material, cipher, self->recipe->has_iv, true);
        next.evidence = des_evidence(&self->sample, &next.secret, cipher->mode);
        self->runner_up = fmax(self->runner_up, fmin(next.evidence, self->best.evidence));
        if (!self->best.cipher || next.evidence > self->best.evidence)
            self->best = next;
    }
    return true;
}

/* Follows the recipe, with whichever reading of the password works. */
static bool try_recipe(search self, trial *result)
{
    const des_recipe *recipe = self.recipe;
    if (!try_ciphers(&self, recipe->password, recipe->derivation, recipe->cipher, 1))
        return false;
    *result = self.best;
    if (recipe->stored_password && result->evidence < EVIDENT &&
        try_ciphers(&self, recipe->stored_password, recipe->derivation, recipe->cipher, 1) &&
        self.best.evidence >= result->evidence + LIKELY)
        *result = self.best;
    return true;
}

/* Tries every cipher with the recipe's derivation and the usual ones. Writes the options of one
 * that stands out, or returns false. */
static bool find_recipe(search self, char *options, size_t size)
{
    const des_derivation said = self.recipe->derivation;
    const des_derivation ways[] = {
        said, {"sha256", DES_USUAL_ITERATIONS}, {"sha256", 0}, {"md5", 0}, {"sha1", 0}};
    const char *passwords[] = {self.recipe->password, self.recipe->stored_password};
    for (size_t i = 0; i < sizeof ways / sizeof *ways; i++) {
        bool repeated = i && said.digest && !strcmp(said.digest, ways[i].digest) &&
                        said.iterations == ways[i].iterations;
        bool takes_salt = ways[i].iterations || !self.salt.size || self.salt.size == DES_USUAL_SALT;
        for (int p = 0; p < 2 && passwords[p] && ways[i].digest && !repeated && takes_salt; p++)
            try_ciphers(&self, passwords[p], ways[i], des_ciphers, DES_CIPHER_COUNT);
    }
    if (self.best.evidence < self.runner_up + EVIDENT)
        return false;
    des_derivation how = self.best.derivation;
    char method[32] = "";
    if (how.iterations == DES_USUAL_ITERATIONS)
        strcpy(method, " --pbkdf2");
    else if (how.iterations)
        snprintf(method, sizeof method, " --iter %d", how.iterations);
    snprintf(options, size, "--cipher %s%s --md %s", self.best.cipher->name, method, how.digest);
    return true;
}

static bool refuse_incomplete(const des_recipe *recipe, const char *found, des_report *report)
{
    const char *what = recipe->cipher              ? "how its key was derived"
                       : recipe->derivation.digest ? "its cipher"
                                                   : "its cipher or how its key was derived";
    if (found)
        return des_refuse(report,
                          "the file does not record %s. It decrypts to ordered data with %s", what,
                          found);
    return des_refuse(report,
                      "the file does not record %s. Give what openssl enc was given: %s%s%s. "
                      "No usual choice gives ordered data, so the password may be wrong, the data "
                      "compressed, or the cipher not DES at all (AES files start the same way)",
                      what, recipe->cipher ? "" : "--cipher NAME",
                      recipe->cipher || recipe->derivation.digest ? "" : ", and ",
                      recipe->derivation.digest ? "" : DES_DERIVATION_OPTIONS);
}

/* Warns at once if there is no padding that could settle it later. */
static bool doubt(const des_recipe *recipe, double evidence, des_report *report)
{
    if (evidence < LIKELY && (recipe->no_pad || !des_needs_blocks(recipe->mode)))
        des_tell(report, "warning",
                 "the result looks random, and there is no padding to show "
                 "whether the %s and options are right",
                 recipe->password ? "password" : "key");
    return evidence < LIKELY;
}

bool des_salted_open(const des_recipe *recipe, des_replay *input, des_secret *secret,
                     bool *doubtful, des_report *report)
{
    search start = {.recipe = recipe, .given = *secret};
    if (!read_header(recipe, input, &start.salt, report))
        return false;
    start.sample = (des_sample){input->head + input->used, input->size - input->used,
                                .whole = !input->source, .padded = !recipe->no_pad};
    if (!recipe->password) {
        bool had_header = input->used;
        *doubtful =
            had_header && doubt(recipe, des_evidence(&start.sample, secret, recipe->mode), report);
        return true;
    }
    char found[128];
    if (!recipe->cipher || !recipe->derivation.digest)
        return refuse_incomplete(recipe, find_recipe(start, found, sizeof found) ? found : NULL,
                                 report);
    trial given;
    if (!try_recipe(start, &given))
        return refuse_derivation(report, recipe->derivation);
    if (given.evidence < EVIDENT && find_recipe(start, found, sizeof found))
        return des_refuse(report,
                          "wrong cipher or key derivation: it decrypts to noise with these "
                          "options, and to ordered data with %s",
                          found);
    if (given.password != recipe->password)
        des_tell(report, "note",
                 "its password is the first line of the password file as stored, "
                 "with any carriage return or byte-order mark");
    *doubtful = doubt(recipe, given.evidence, report);
    *secret = given.secret;
    return true;
}
