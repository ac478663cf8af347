#include "job.h"

#include "apps/common/resume.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LARGEST_KEY_FILE = 4096 };

static const char *const modes[] = {"ecb", "ctr", "cbc", "cfb", "ofb"};

static bool is_standard_input(const char *path)
{
    return path && !strcmp(path, "-");
}

/* The value of --mode that agrees with a cipher's name. */
static int plain_mode(int mode)
{
    return mode == DES_XCBC ? DES_CBC : mode == DES_CFB8 || mode == DES_CFB1 ? DES_CFB : mode;
}

static void set_cipher(des_job *job, const command *line, const des_options *given)
{
    const des_named_cipher *cipher = given->cipher ? des_cipher_find(given->cipher) : NULL;
    if (given->cipher && !cipher)
        command_misused(line,
                        "--cipher %s is not supported; it takes des, des-ede or des-ede3 "
                        "followed by -ecb, -cbc, -cfb or -ofb; des or des-ede3 followed by "
                        "-cfb8 or -cfb1; des3; or desx",
                        given->cipher);
    if (cipher && given->mode >= 0 && given->mode != plain_mode(cipher->mode))
        command_misused(line, "--cipher %s is %s, not --mode %s", given->cipher, cipher->name,
                        modes[given->mode]);
    job->recipe.cipher = cipher;
    job->recipe.no_pad = given->no_pad;
    job->mode = cipher ? cipher->mode : given->mode >= 0 ? given->mode : DES_ECB;
    job->recipe.mode = job->mode;
    job->padded = !given->no_pad && des_needs_blocks(job->mode);
}

static void set_iv(des_job *job, const command *line, const char *iv)
{
    char problem[DES_PROBLEM_SIZE];
    const des_named_cipher *cipher = job->recipe.cipher;
    if (!iv && job->mode != DES_ECB && !job->has_password)
        command_misused(line, "%s %s needs --iv", cipher ? "--cipher" : "--mode",
                        cipher ? cipher->name : modes[job->mode]);
    if (iv && !des_iv_parse(&job->secret.iv, iv, problem))
        command_misused(line, "--iv: %s", problem);
    if (iv && job->mode == DES_ECB && command_on_first_rank())
        fprintf(stderr, "%s: warning: ECB does not use --iv\n", line->name);
    job->recipe.has_iv = iv;
}

static void set_derivation(des_job *job, const command *line, const des_options *given)
{
    des_derivation *how = &job->recipe.derivation;
    if (given->pbkdf2 || given->iterations)
        *how = (des_derivation){"sha256",
                                given->iterations ? (int)given->iterations : DES_USUAL_ITERATIONS};
    if (given->digest)
        how->digest = des_digest_find(given->digest);
    if (given->digest && !how->digest)
        command_misused(line,
                        "--md %s: libcrypto has no such digest for keys; the usual ones are "
                        "sha256 and md5",
                        given->digest);
    if (how->digest && !job->has_password)
        command_misused(line, "--pbkdf2, --iter and --md go with a password, not with a key");
    if (job->has_password && !job->decrypt && !(job->recipe.cipher && how->digest))
        command_misused(line, "a password needs --cipher NAME, and " DES_DERIVATION_OPTIONS);
}

static void set_salt(des_job *job, const command *line, const des_options *given)
{
    char problem[DES_PROBLEM_SIZE];
    des_salt *salt = &job->recipe.salt;
    if (given->no_salt && (given->salt || given->salt_size))
        command_misused(line, "--no-salt cannot go with --salt or --salt-length");
    if (given->salt && !job->has_password)
        command_misused(line, "--salt goes with a password, not with a key");
    salt->size = given->no_salt ? 0 : given->salt_size ? (size_t)given->salt_size : DES_USUAL_SALT;
    if (salt->size && salt->size != DES_USUAL_SALT && job->has_password &&
        !job->recipe.derivation.iterations)
        command_misused(line, "only PBKDF2 takes a --salt-length other than %d", DES_USUAL_SALT);
    if (given->salt && !des_hex_parse(salt->bytes, salt->size, "salt", given->salt, problem))
        command_misused(line, "--salt: %s", problem);
    job->recipe.has_salt = given->salt;
}

static bool parse_key(des_job *job, const char *text, char problem[DES_PROBLEM_SIZE])
{
    const des_named_cipher *cipher = job->recipe.cipher;
    /* The other modes encrypt in both directions. */
    if (!cipher)
        return des_key_parse(&job->secret.key, text, job->decrypt && des_needs_blocks(job->mode),
                             problem);
    uint8_t bytes[DES_LONGEST_KEY];
    if (!des_hex_parse(bytes, cipher->key_size, "key", text, problem))
        return false;
    des_cipher_key(cipher, &job->secret.key, bytes, job->decrypt);
    return true;
}

static void read_key_file(des_job *job, const command *line, const char *path)
{
    char *text, problem[DES_PROBLEM_SIZE];
    weir_error error;
    if (weir_text_read(path, LARGEST_KEY_FILE, 0, &text, NULL, &error))
        command_failed(line, "cannot read a key in hexadecimal: %s", error.message);
    bool valid = parse_key(job, text, problem);
    free(text);
    if (!valid)
        command_failed(line, "%s: %s", path, problem);
}

static ptrdiff_t read_descriptor(void *descriptor, void *buffer, size_t size)
{
    return TEMP_FAILURE_RETRY(read(*(int *)descriptor, buffer, size));
}

static void read_password_file(des_job *job, const command *line, const char *path, bool raw)
{
    des_password_file *password = &job->password_file;
    des_replay file;
    int input = is_standard_input(path) ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (input < 0 || des_replay_start(&file, read_descriptor, &input))
        command_failed(line, "%s: %s", path, strerror(errno));
    if (!is_standard_input(path))
        close(input);
    if (!file.size)
        command_failed(line, "%s: the password file is empty", path);
    if (!des_password_parse(password, &file))
        command_failed(line, "out of memory");
    job->recipe.password = raw ? password->stored : password->text;
    if (strcmp(job->recipe.password, password->stored))
        job->recipe.stored_password = password->stored;
    if (job->recipe.stored_password && !job->decrypt)
        fprintf(stderr,
                "%s: note: %s: the password is read as text; `openssl enc -pass file:` "
                "would take other bytes from this file, as --raw-password does\n",
                line->name, path);
}

static void read_secret(des_job *job, const command *line, const des_options *given)
{
    if (given->key_file || given->password_file)
        resume_check_file(line, given->key_file ? given->key_file : given->password_file);
    if (given->key_file)
        read_key_file(job, line, given->key_file);
    if (given->password_file)
        read_password_file(job, line, given->password_file, given->raw_password);
    if (given->password_env)
        job->recipe.password = getenv(given->password_env);
    /* The name is not repeated, as it may be the password itself. */
    if (given->password_env && !job->recipe.password)
        command_failed(line, "--password-env takes the name of an environment variable, and none "
                             "of that name is set");
    des_report report = {.name = job->name};
    if (job->has_password && !job->decrypt &&
        !des_salted_create(&job->recipe, &job->header, &job->secret, &report))
        command_failed(line, "%s", report.error.message);
    if (job->has_checkpoints && !des_seal_make(&job->seal, &job->recipe, &job->secret.key))
        command_failed(line, "libcrypto cannot make the digest that checkpoints need");
}

void des_job_prepare(des_job *job, command *line, const des_options *given)
{
    const char *path = line->operand_count > 1 ? line->operands[1] : "-";
    job->path = is_standard_input(path) ? NULL : path;
    job->name = job->path ? path : "standard input";
    job->has_password = given->password_file || given->password_env;
    job->has_checkpoints = line->stream.checkpoint;
    if (!!given->key + !!given->key_file + !!given->password_file + !!given->password_env != 1)
        command_misused(line, "give either --key or --key-file, or for a password either "
                              "--password-file or --password-env");
    if (is_standard_input(path) &&
        (is_standard_input(given->key_file) || is_standard_input(given->password_file)))
        command_misused(line, "the %s and the data cannot both come from standard input",
                        job->has_password ? "password" : "key");
    if (given->base64 && given->binary)
        command_misused(line, "give either --base64 or --binary");
    job->encoding = given->base64 ? DES_BASE64 : given->binary ? DES_BINARY : DES_DETECT;
    set_cipher(job, line, given);
    set_iv(job, line, given->iv);
    set_derivation(job, line, given);
    set_salt(job, line, given);
    char problem[DES_PROBLEM_SIZE];
    if (given->key && !parse_key(job, given->key, problem))
        command_misused(line, "--key: %s", problem);
    if (!command_on_first_rank())
        return;
    resume_add_input(line, path);
    read_secret(job, line, given);
    if (job->path && access(path, R_OK))
        command_failed(line, "%s: %s", path, strerror(errno));
}

bool des_job_resume(des_job *job, const des_header *header, const des_seal *seal,
                    des_report *report)
{
    bool matches;
    if (!des_seal_check(seal, &job->recipe, &job->secret.key, &matches))
        return des_refuse(report, "libcrypto cannot make the digest that checkpoints need");
    if (!matches || header->size != job->header.size)
        return des_refuse(report,
                          "the checkpoint was made with another %s; give that one, or remove the "
                          "checkpoint to start again",
                          job->has_password ? "password" : "key");
    if (!header->size)
        return true;
    des_recipe recipe = job->recipe;
    memcpy(recipe.salt.bytes, header->bytes + DES_MAGIC_SIZE, recipe.salt.size);
    recipe.has_salt = true;
    return des_salted_create(&recipe, &job->header, &job->secret, report);
}
