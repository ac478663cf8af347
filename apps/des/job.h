/* What a run is to do, from its command line. */
#ifndef APPS_DES_JOB_H
#define APPS_DES_JOB_H

#include "apps/common/command.h"
#include "input.h"
#include "seal.h"

typedef struct des_job {
    bool decrypt, padded;
    int mode;
    int encoding; /* of the ciphertext */
    const char *kernel;
    const char *path; /* of the input, or NULL for standard input */
    const char *name; /* of the input, for messages */
    bool has_password, has_checkpoints;

    /* Known on the first rank only. */
    des_recipe recipe;
    des_password_file password_file;
    des_secret secret; /* to decrypt with a password, it takes the input's salt to complete this */
    des_header header; /* to write before the ciphertext */
    des_seal seal;     /* with checkpoints */
} des_job;

/* The options as given. */
typedef struct des_options {
    const char *key, *key_file, *iv, *cipher;
    const char *password_file, *password_env, *digest, *salt;
    int mode; /* or -1 */
    int64_t iterations, salt_size;
    bool no_pad, pbkdf2, no_salt, raw_password, base64, binary;
} des_options;

/* Checks the options, and reads the key or password. Exits on a mistake. */
void des_job_prepare(des_job *job, command *line, const des_options *given);

/* Takes over the header of the run that made a checkpoint, and with it that run's salt. Refuses if
 * the seal is of another password or key. */
bool des_job_resume(des_job *job, const des_header *header, const des_seal *seal,
                    des_report *report);

#endif
