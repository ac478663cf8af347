#include "evidence.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { LONGEST_SAMPLE = 512 };

/* The most bits that an adaptive code of single bytes saves on any prefix. On random bytes the
 * ratio of the two likelihoods is a martingale, so Ville's inequality gives the bound in the header
 * whatever counts the code starts from. These favour text, so that a short one is recognised. */
static double bits_saved(const uint8_t *plain, size_t size)
{
    double counts[256], total = 0, saved = 0, most = 0;
    for (int byte = 0; byte < 256; byte++) {
        counts[byte] = !byte || isprint(byte) || isspace(byte) ? 0.5 : 0.05;
        total += counts[byte];
    }
    for (size_t i = 0; i < size; i++) {
        saved += log2(256 * counts[plain[i]]++ / total++);
        most = fmax(most, saved);
    }
    return most;
}

double des_evidence(const des_sample *sample, const des_secret *secret, int mode)
{
    uint8_t plain[LONGEST_SAMPLE];
    size_t size = sample->size < sizeof plain ? sample->size : sizeof plain;
    bool blocks = des_needs_blocks(mode);
    if (blocks)
        size -= size % DES_BLOCK;
    memcpy(plain, sample->bytes, size);
    if (des_is_serial(mode, true)) {
        des_serial serial = {0};
        des_serial_start(&serial, &secret->key, secret->iv);
        des_run_serial(&serial, mode, true, plain, size);
    } else {
        des_cipher cipher = {.kernel = &des_portable};
        des_key_slice(&cipher.key, &secret->key);
        des_run(&cipher, mode, plain, size, secret->iv);
    }
    bool has_end = blocks && sample->padded && sample->whole && size && size == sample->size;
    size_t padding = has_end ? des_padding(plain + size - DES_BLOCK) : 0;
    return bits_saved(plain, size - padding) + 8.0 * (double)padding;
}
