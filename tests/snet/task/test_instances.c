/* The table of instances, against a plain array. */
#include "base/random.h"
#include "snet/task/instances.h"
#include "tests/support/test.h"

#include <string.h>

enum { KEYS = 3000, STEPS = 200000 };

static void check_against_array(size_t state_size, uint32_t key_count, uint64_t seed)
{
    static void *expected[KEYS];
    memset((void *)expected, 0, sizeof expected);
    struct snet_vertex vertex = {.key_count = key_count};
    struct snet_instances instances = {.vertex = &vertex, .state_size = state_size};
    size_t count = 0;
    for (int step = 0; step < STEPS; step++) {
        uint64_t n = base_random(&seed) % KEYS, keys[] = {key_count > 1 ? n % 7 : n << 40, n / 7};
        unsigned char *state = snet_instance_find(&instances, keys);
        assert_ptr_equal(state, expected[n]);
        for (size_t i = 0; state && i < state_size; i++)
            assert_int_equal(state[i], n % 251 + 1);
        /* The table fills and empties by turns. */
        bool adding = base_random(&seed) % 8 < (step / 25000 % 2 ? 1U : 7U);
        if (state && !adding) {
            snet_instance_remove(&instances, state);
            expected[n] = NULL;
            count--;
        } else if (!state && adding) {
            assert_non_null(expected[n] = state = snet_instance_add(&instances, keys));
            assert_int_equal((uintptr_t)state % 16, 0);
            assert_memory_equal(snet_keys_of(&instances, state), keys, key_count * sizeof *keys);
            for (size_t i = 0; i < state_size; i++)
                assert_int_equal(state[i], 0);
            memset(state, (int)(n % 251 + 1), state_size);
            count++;
        }
        assert_int_equal(instances.count, count);
    }
    for (size_t cursor = 0; snet_next_instance(&instances, &cursor);)
        count--;
    assert_int_equal(count, 0);
    snet_instances_clear(&instances);
}

static void instances_keep_their_places_and_their_bytes(void **state)
{
    (void)state;
    const size_t sizes[] = {0, 1, 8, 24, 100};
    for (size_t i = 0; i < COUNT(sizes); i++)
        for (uint32_t keys = 1; keys <= 2; keys++)
            check_against_array(sizes[i], keys, i + keys);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(instances_keep_their_places_and_their_bytes)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
