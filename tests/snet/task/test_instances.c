/* The table of instances, against a plain array. */
#include "base/random.h"
#include "snet/task/deadlines.h"
#include "tests/support/test.h"

#include <string.h>

enum { KEYS = 3000, STEPS = 200000 };

static void check_against_array(size_t state_size, uint32_t key_count, bool finishes, uint64_t seed)
{
    static void *expected[KEYS];
    memset((void *)expected, 0, sizeof expected);
    struct snet_vertex vertex = {.key_count = key_count, .finishes = finishes};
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
        assert_true(base_words_count(&instances.order) <= 2 * count);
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
            check_against_array(sizes[i], keys, (i + keys) % 2, i + keys);
}

static void those_that_are_left_finish_by_depth(void **state)
{
    (void)state;
    const struct snet_scope star = {.term = &(weir_net){.kind = SNET_STAR}}, *keys[] = {&star};
    struct snet_vertex vertex = {.key_count = 1, .keys = keys, .in_star = true, .finishes = true};
    struct snet_instances instances = {.vertex = &vertex};
    uint64_t seed = 1;
    bool present[KEYS] = {0};
    for (int step = 0; step < STEPS; step++) {
        uint64_t depth = base_random(&seed) % KEYS;
        if ((present[depth] ^= true))
            assert_non_null(snet_instance_add(&instances, &depth));
        else
            snet_instance_remove(&instances, snet_instance_find(&instances, &depth));
    }
    for (uint64_t depth = 0; depth < KEYS; depth++)
        if (present[depth]) {
            assert_int_equal(*snet_keys_of(&instances, snet_first_instance(&instances)), depth);
            snet_remove_first_instance(&instances);
        }
    assert_int_equal(instances.count, 0);
}

static void timers_come_up_in_order(void **state)
{
    (void)state;
    enum { TIMERS = 50 };
    struct snet_vertex vertex = {.key_count = 1, .has_timer = true};
    struct snet_instances instances = {.vertex = &vertex};
    int64_t times[TIMERS];
    for (uint64_t n = 0; n < TIMERS; n++) {
        assert_non_null(snet_instance_add(&instances, &n));
        times[n] = INT64_MAX;
    }
    for (uint64_t seed = 1, step = 0; step < STEPS; step++) {
        uint64_t n = base_random(&seed) % TIMERS, action = base_random(&seed) % 8;
        void *instance = snet_instance_find(&instances, &n);
        if (action < 5) {
            times[n] = (int64_t)(base_random(&seed) % 1000) - 500;
            assert_true(snet_set_deadline(&instances, instance, times[n]));
            continue;
        }
        int64_t earliest = INT64_MAX;
        for (int i = 0; i < TIMERS; i++)
            earliest = times[i] < earliest ? times[i] : earliest;
        assert_int_equal(snet_next_deadline(&instances), earliest);
        if (action == 5) {
            snet_cancel_deadline(&instances, instance);
        } else if (action == 6 || earliest == INT64_MAX) {
            snet_instance_remove(&instances, instance);
            assert_non_null(snet_instance_add(&instances, &n));
        } else {
            n = *snet_keys_of(&instances, snet_take_deadline(&instances));
            assert_int_equal(times[n], earliest);
        }
        times[n] = INT64_MAX;
    }
    snet_instances_clear(&instances);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(instances_keep_their_places_and_their_bytes),
        cmocka_unit_test(those_that_are_left_finish_by_depth),
        cmocka_unit_test(timers_come_up_in_order)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
