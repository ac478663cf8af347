/* Every kernel and mode against DES written bit by bit, as the standard describes it. */
#include "apps/des/bits.h"
#include "apps/des/modes.h"
#include "apps/des/serial.h"
#include "apps/des/standard.h"
#include "base/random.h"
#include "emulated.h"
#include "tests/support/test.h"

enum { LONGEST = 2 * DES_LARGEST_BATCH + 3 * DES_BLOCK };
static const size_t sizes[] = {0, 8, 1016, 1024, 2056, DES_LARGEST_BATCH, LONGEST};

static uint32_t plain_function(uint32_t half, uint64_t key)
{
    uint64_t wrapped = (uint64_t)(half & 1) << 33 | (uint64_t)half << 1 | half >> 31, joined = 0;
    for (int box = 0; box < 8; box++)
        joined = joined << 4 |
                 des_substitute(box, (wrapped >> (28 - 4 * box) ^ key >> (42 - 6 * box)) & 63);
    return des_pick(joined, 32, des_round_permutation, 32);
}

static uint64_t plain_des(const des_key *key, uint64_t block)
{
    block = des_pick(block, 64, des_initial_permutation, 64);
    for (int round = 0; round < key->passes * DES_ROUNDS; round++) {
        block ^= (uint64_t)plain_function(block, key->rounds[round]) << 32;
        if (round % DES_ROUNDS != DES_ROUNDS - 1)
            block = block << 32 | block >> 32;
    }
    uint64_t result = 0;
    for (int i = 0; i < 64; i++)
        result |= (block >> (63 - i) & 1) << (64 - des_initial_permutation[i]);
    return result;
}

static void fill(uint8_t *bytes, size_t size, uint64_t *seed)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] = base_random(seed);
}

static void test_the_reference_gives_a_known_answer(void **state)
{
    (void)state;
    des_key key;
    char problem[DES_PROBLEM_SIZE];
    assert_true(des_key_parse(&key, "0123456789abcdef", false, problem));
    assert_int_equal(plain_des(&key, des_load((const uint8_t *)"Now is t")), 0x3fa40e8a984d4815);
}

static void check_modes(const des_cipher *cipher, const des_key *key, size_t size, uint64_t *seed)
{
    /* The odd offset tries unaligned data, and the byte after the end must stay as it is. */
    uint8_t input[LONGEST + 1], copies[3][LONGEST + 2];
    uint8_t *ecb = copies[0] + 1, *cbc = copies[1] + 1, *ctr = copies[2] + 1;
    fill(input, size + 1, seed);
    for (int i = 0; i < 3; i++)
        memcpy(copies[i] + 1, input, size + 1);
    uint64_t previous = base_random(seed), counter = UINT64_MAX - 100;
    des_ecb(cipher, ecb, size);
    des_cbc_decrypt(cipher, cbc, size, previous);
    des_ctr(cipher, ctr, size, counter);
    for (size_t at = 0; at < size; at += DES_BLOCK) {
        uint64_t block = des_load(input + at), expected = plain_des(key, block);
        assert_int_equal(des_load(ecb + at), expected);
        assert_int_equal(des_load(cbc + at), expected ^ previous);
        assert_int_equal(des_load(ctr + at), block ^ plain_des(key, counter++));
        previous = block;
    }
    for (int i = 0; i < 3; i++)
        assert_int_equal(copies[i][size + 1], input[size]);
}

static void check_kernel(const des_kernel *kernel)
{
    if (!kernel)
        skip();
    uint64_t seed = 1;
    for (int trial = 0; trial < 6; trial++) {
        uint8_t bytes[24];
        des_key key;
        des_cipher cipher = {.kernel = kernel};
        fill(bytes, sizeof bytes, &seed);
        des_key_expand(&key, bytes, 8 + trial % 3 * 8, trial % 2);
        des_key_slice(&cipher.key, &key);
        for (size_t i = 0; i < COUNT(sizes); i++)
            check_modes(&cipher, &key, sizes[i], &seed);
    }
}

static void test_portable(void **state)
{
    (void)state;
    assert_ptr_equal(des_kernel_find("portable"), &des_portable);
    check_kernel(&des_portable);
}

static void test_avx2(void **state)
{
    (void)state;
    check_kernel(des_kernel_find("avx2"));
}

static void test_avx512(void **state)
{
    (void)state;
    check_kernel(des_kernel_find("avx512"));
}

static void test_emulated_avx512(void **state)
{
    (void)state;
    check_kernel(&des_emulated_avx512);
}

static void test_cbc_encryption_continues_across_calls(void **state)
{
    (void)state;
    uint64_t seed = 2;
    for (size_t key_size = 8; key_size <= 24; key_size += 8) {
        uint8_t input[LONGEST], data[LONGEST];
        des_key key;
        des_serial serial;
        fill(input, sizeof input, &seed);
        des_key_expand(&key, input, key_size, false);
        uint64_t previous = base_random(&seed);
        des_serial_start(&serial, &key, previous);
        for (size_t i = 0; i < COUNT(sizes); i++) {
            memcpy(data, input, sizes[i]);
            des_cbc_encrypt(&serial, data, sizes[i]);
            for (size_t at = 0; at < sizes[i]; at += DES_BLOCK) {
                previous = plain_des(&key, previous ^ des_load(input + at));
                assert_int_equal(des_load(data + at), previous);
            }
        }
    }
}

static void test_only_whole_padding_is_accepted(void **state)
{
    (void)state;
    for (size_t size = 0; size < DES_BLOCK; size++) {
        uint8_t block[DES_BLOCK] = {0};
        assert_int_equal(des_padding(block), 0);
        des_pad(block, size);
        assert_int_equal(des_padding(block), DES_BLOCK - size);
        block[size] ^= 0x10;
        assert_int_equal(des_padding(block), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_reference_gives_a_known_answer),
        cmocka_unit_test(test_portable),
        cmocka_unit_test(test_avx2),
        cmocka_unit_test(test_avx512),
        cmocka_unit_test(test_emulated_avx512),
        cmocka_unit_test(test_cbc_encryption_continues_across_calls),
        cmocka_unit_test(test_only_whole_padding_is_accepted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
