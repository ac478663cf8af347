/* weir-des: the command line. */
#include "apps/common/command.h"
#include "kernel.h"
#include "net.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <weir/text.h>

enum { LARGEST_KEY_FILE = 4096 };

/* CTR encrypts its counters in both directions. */
static bool runs_backwards(const des_job *job)
{
    return job->decrypt && job->mode != DES_CTR;
}

static void read_key_file(const command *line, des_job *job, const char *path)
{
    char *text, problem[DES_PROBLEM_SIZE];
    weir_error error;
    if (weir_text_read(path, LARGEST_KEY_FILE, 0, &text, NULL, &error))
        command_failed(line, "cannot read a key in hexadecimal: %s", error.message);
    bool valid = des_key_parse(&job->key, text, runs_backwards(job), problem);
    free(text);
    if (!valid)
        command_failed(line, "%s: %s", path, problem);
}

static void set_iv(const command *line, des_job *job, const char *iv)
{
    char problem[DES_PROBLEM_SIZE];
    if (!iv && job->mode != DES_ECB)
        command_misused(line, "--mode %s needs --iv", job->mode == DES_CBC ? "cbc" : "ctr");
    if (iv && !des_iv_parse(&job->iv, iv, problem))
        command_misused(line, "--iv: %s", problem);
    if (iv && job->mode == DES_ECB && command_on_first_rank())
        fprintf(stderr, "%s: warning: ECB does not use --iv\n", line->name);
}

static void set_key_and_input(const command *line, des_job *job, const char *key,
                              const char *key_file)
{
    char problem[DES_PROBLEM_SIZE];
    const char *path = line->operand_count > 1 ? line->operands[1] : "-";
    bool piped = !strcmp(path, "-");
    job->name = piped ? "standard input" : path;
    if (!key == !key_file)
        command_misused(line, "give either --key or --key-file");
    if (key && !des_key_parse(&job->key, key, runs_backwards(job), problem))
        command_misused(line, "--key: %s", problem);
    if (key_file && !strcmp(key_file, "-") && piped)
        command_misused(line, "the key and the data cannot both come from standard input");
    if (!command_on_first_rank())
        return;
    if (key_file)
        read_key_file(line, job, key_file);
    job->input = piped ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (job->input < 0)
        command_failed(line, "%s: %s", path, strerror(errno));
    struct stat status;
    job->input_size = fstat(job->input, &status) ? 0 : (double)status.st_size;
}

int main(int argc, char **argv)
{
    static const char *const kernels[] = {"auto", "avx512", "avx2", "portable"};
    const char *key = NULL, *key_file = NULL, *iv = NULL;
    des_job job = {.mode = DES_ECB};
    bool no_pad = false;
    int kernel = 0;
    command line = {
        .name = "weir-des",
        .usage = "encrypt|decrypt (--key HEX | --key-file FILE) [OPTION...] [FILE]",
        .about = "Encrypts or decrypts FILE or standard input with DES or triple DES, as\n"
                 "`openssl enc -K` does. DES is broken: it is for old data and benchmarks,\n"
                 "not for secrets.",
        .options = COMMAND_OPTIONS(
            {"--key", "HEX", "8 bytes for DES; 16 or 24 for triple DES", .text = &key},
            {"--key-file", "FILE", "read HEX from a file, off the command line", .text = &key_file},
            {"--mode", "ecb|ctr|cbc", "the mode of operation (default ecb)", .choice = &job.mode},
            {"--iv", "HEX", "8 bytes: the IV of CBC, or the first counter of CTR", .text = &iv},
            {"--no-pad", NULL, "no PKCS#7 padding; CTR never has any", .flag = &no_pad},
            {"--kernel", "auto|avx512|avx2|portable", "the instructions to use (default auto)",
             .choice = &kernel}),
        .least_operands = 1,
        .most_operands = 2,
    };
    command_parse(&line, argc, argv);
    job.decrypt = !strcmp(line.operands[0], "decrypt");
    if (!job.decrypt && strcmp(line.operands[0], "encrypt"))
        command_misused(&line, "expected encrypt or decrypt, not \"%s\"", line.operands[0]);
    job.padded = !no_pad && job.mode != DES_CTR;
    job.kernel = kernels[kernel];
    set_iv(&line, &job, iv);
    set_key_and_input(&line, &job, key, key_file);
    if (!des_kernel_find(job.kernel))
        command_failed(&line, "this processor cannot run the %s kernel", job.kernel);
    return weir_main_with(des_net(&job), &line.stream);
}
