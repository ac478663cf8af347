/* weir-des: the command line. */
#include "net.h"

#include <string.h>

int main(int argc, char **argv)
{
    static const char *const kernels[] = {"auto", "avx512", "avx2", "portable"};
    des_options given = {.mode = -1};
    int kernel = 0;
    /* A checkpoint recognises the key or password by its seal, wherever that comes from. */
    /* clang-format off */
    const command_option options[] = {
        {"--key", "HEX", "8 bytes for DES; 16 or 24 for triple DES", .text = &given.key,
            .may_change = true},
        {"--key-file", "FILE", "read HEX from a file, off the command line",
            .text = &given.key_file, .may_change = true},
        {"--mode", "ecb|ctr|cbc|cfb|ofb", "the mode of operation (default ecb)",
            .choice = &given.mode},
        {"--iv", "HEX", "8 bytes: the IV, or the first counter of CTR", .text = &given.iv},
        {"--no-pad", NULL, "no PKCS#7 padding; only ECB and CBC have any", .flag = &given.no_pad},
        {"--password-file", "FILE", "derive the key from the first line of this file",
            .text = &given.password_file, .may_change = true},
        {"--password-env", "NAME", "derive the key from this environment variable",
            .text = &given.password_env, .may_change = true},
        {"--raw-password", NULL, "keep a password file's carriage return and byte-order\n"
            "mark, as `openssl enc -pass file:` does", .flag = &given.raw_password},
        {"--cipher", "NAME", "key size and mode by OpenSSL's name, such as des3 or\n"
            "des-cbc; a password needs it", .text = &given.cipher},
        {"--pbkdf2", NULL, "derive the key with PBKDF2", .flag = &given.pbkdf2},
        {"--iter", "N", "PBKDF2 with N iterations (default 10000)",
            .integer = &given.iterations, .least = 1, .most = INT_MAX},
        {"--md", "DIGEST", "PBKDF2's digest (default sha256); alone, the older\n"
            "derivation: sha256 since OpenSSL 1.1.0, md5 before", .text = &given.digest},
        {"--salt", "HEX", "the salt, for a file that does not hold it", .text = &given.salt},
        {"--salt-length", "N", "bytes of salt (default 8)",
            .integer = &given.salt_size, .least = 1, .most = DES_LONGEST_SALT},
        {"--no-salt", NULL, "there is no salt and no Salted__ header", .flag = &given.no_salt},
        {"--base64", NULL, "the ciphertext is base64; decrypt detects this", .flag = &given.base64},
        {"--binary", NULL, "the ciphertext is not base64, however it looks", .flag = &given.binary},
        {"--kernel", "auto|avx512|avx2|portable", "the instructions to use (default auto)",
            .choice = &kernel, .may_change = true},
        {0}};
    /* clang-format on */
    command line = {
        .name = "weir-des",
        .usage = "encrypt|decrypt (--key HEX | --key-file FILE) [OPTION...] [FILE]\n"
                 "encrypt|decrypt (--password-file FILE | --password-env NAME) --cipher NAME "
                 "(--pbkdf2 | --md DIGEST) [OPTION...] [FILE]",
        .about = "Encrypts or decrypts FILE or standard input with DES or triple DES, as\n"
                 "`openssl enc` does. DES is broken: it is for old data and benchmarks,\n"
                 "not for secrets.",
        .options = options,
        .least_operands = 1,
        .most_operands = 2,
    };
    command_parse(&line, argc, argv);
    des_job job = {.decrypt = !strcmp(line.operands[0], "decrypt"), .kernel = kernels[kernel]};
    if (!job.decrypt && strcmp(line.operands[0], "encrypt"))
        command_misused(&line, "expected encrypt or decrypt, not \"%s\"", line.operands[0]);
    command_prepare(&line);
    des_job_prepare(&job, &line, &given);
    if (!des_kernel_find(job.kernel))
        command_failed(&line, "this processor cannot run the %s kernel", job.kernel);
    return command_run(&line, des_net(&job));
}
