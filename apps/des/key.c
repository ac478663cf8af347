#include "key.h"

#include "bits.h"
#include "standard.h"

#include <stdio.h>

static uint64_t rotate_half(uint64_t half, int by)
{
    return (half << by | half >> (28 - by)) & 0xfffffff;
}

static void expand_pass(uint64_t *rounds, uint64_t key, bool backwards)
{
    uint64_t chosen = des_pick(key, 64, des_key_choice_1, 56);
    uint64_t left = chosen >> 28, right = chosen & 0xfffffff;
    for (int round = 0; round < DES_ROUNDS; round++) {
        left = rotate_half(left, des_key_shifts[round]);
        right = rotate_half(right, des_key_shifts[round]);
        rounds[backwards ? DES_ROUNDS - 1 - round : round] =
            des_pick(left << 28 | right, 56, des_key_choice_2, 48);
    }
}

void des_key_expand(des_key *key, const uint8_t *bytes, size_t size, bool decrypt)
{
    *key = (des_key){.passes = size == DES_BLOCK ? 1 : 3};
    /* Triple DES encrypts, decrypts and encrypts; with two keys, the third is the first. */
    for (int pass = 0; pass < key->passes; pass++) {
        size_t part = decrypt ? key->passes - 1 - pass : pass;
        expand_pass(key->rounds + pass * DES_ROUNDS, des_load(bytes + part * DES_BLOCK % size),
                    decrypt != (pass == 1));
    }
}

static int digit_value(char digit)
{
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    int lower = digit | 0x20;
    return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}

/* Counts all the digits, and stores as many as fit. */
static bool read_digits(const char *text, uint8_t bytes[DES_LONGEST_KEY], size_t *digits,
                        char *problem)
{
    static const char separators[] = " \t\r\n:";
    const char *next = text + strspn(text, separators);
    if (next[0] == '0' && (next[1] == 'x' || next[1] == 'X'))
        next += 2;
    for (*digits = 0; *next; next++) {
        if (strchr(separators, *next))
            continue;
        int value = digit_value(*next);
        if (value < 0) {
            snprintf(problem, DES_PROBLEM_SIZE, "character %td is not a hexadecimal digit",
                     next - text + 1);
            return false;
        }
        if (*digits / 2 < DES_LONGEST_KEY)
            bytes[*digits / 2] = bytes[*digits / 2] << 4 | value;
        ++*digits;
    }
    return true;
}

bool des_key_parse(des_key *key, const char *text, bool decrypt, char problem[DES_PROBLEM_SIZE])
{
    uint8_t bytes[DES_LONGEST_KEY] = {0};
    size_t digits;
    if (!read_digits(text, bytes, &digits, problem))
        return false;
    if (digits != 16 && digits != 32 && digits != 48) {
        snprintf(problem, DES_PROBLEM_SIZE,
                 "bad key length: %zu hexadecimal digits; DES takes 16 (8 bytes), and triple DES "
                 "32 or 48 (16 or 24 bytes)",
                 digits);
        return false;
    }
    des_key_expand(key, bytes, digits / 2, decrypt);
    return true;
}

bool des_hex_parse(uint8_t *bytes, size_t size, const char *what, const char *text,
                   char problem[DES_PROBLEM_SIZE])
{
    uint8_t all[DES_LONGEST_KEY] = {0};
    size_t digits;
    if (!read_digits(text, all, &digits, problem))
        return false;
    if (digits != 2 * size) {
        snprintf(problem, DES_PROBLEM_SIZE,
                 "bad %s length: %zu hexadecimal digits; it takes %zu (%zu bytes)", what, digits,
                 2 * size, size);
        return false;
    }
    memcpy(bytes, all, size);
    return true;
}

bool des_iv_parse(uint64_t *iv, const char *text, char problem[DES_PROBLEM_SIZE])
{
    uint8_t bytes[DES_BLOCK];
    if (!des_hex_parse(bytes, sizeof bytes, "IV", text, problem))
        return false;
    *iv = des_load(bytes);
    return true;
}
