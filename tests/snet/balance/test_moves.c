/* Under --remap shuffle no record is lost, repeated or reordered. */
#include "base/random.h"
#include "tests/support/test.h"
#include "tests/support/workout.h"

#include <stdlib.h>

static struct workout workout;

static uint64_t shuffled(int ranks, int workers, int64_t max_delay)
{
    struct trial trial = workout_trial(&workout);
    trial.ranks = ranks;
    trial.max_delay = max_delay;
    trial.options.workers = workers;
    trial.options.remap = "shuffle";
    trial.options.placement = workout.seed % 2 ? "round-robin" : "auto";
    struct outcome outcome = run_trial(&trial);
    assert_succeeded(outcome);
    assert_workout_right(&workout);
    return outcome.plans;
}

static void one_rank_agrees_with_the_plain_loop(void **state)
{
    (void)state;
    for (int workers = 1; workers <= 4; workers++) {
        workout = (struct workout){.seed = workers, .inputs = 1000, .largest = 100000};
        shuffled(1, workers, 0);
    }
}

/* Short inputs end while the first moves are still under way. */
static void hundreds_of_seeds_on_up_to_32_ranks(void **state)
{
    (void)state;
    const char *asked = getenv("WEIR_TEST_SEEDS");
    uint64_t seeds = asked ? strtoull(asked, NULL, 10) : 300, plans = 0;
    for (uint64_t seed = 1; seed <= seeds; seed++) {
        uint64_t random = seed;
        int ranks = seed % 30 == 0 ? 32 : 2 + (int)base_random_below(&random, seed % 5 ? 3 : 14);
        workout = (struct workout){.seed = seed,
                                   .inputs = base_random_below(&random, seed % 3 ? 40 : 400),
                                   .largest = base_random_below(&random, 300000),
                                   .dawdle = seed % 4 ? 300e-6 : 0};
        plans += shuffled(ranks, 1 + (seed % 7 == 0), base_random_below(&random, 3) * 150000);
    }
    assert_true(plans >= seeds);
}

static void empty_input(void **state)
{
    (void)state;
    for (int ranks = 1; ranks <= 32; ranks *= 2) {
        workout = (struct workout){.seed = ranks};
        shuffled(ranks, 1, 100000);
    }
}

static void a_record_of_100_mib(void **state)
{
    (void)state;
    workout = (struct workout){.seed = 1, .inputs = 30, .largest = 100 << 20, .dawdle = 1e-3};
    assert_true(shuffled(3, 1, 0) > 0);
}

static void states_of_many_pieces(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 12; seed++) {
        workout =
            (struct workout){.seed = seed, .inputs = 200, .dawdle = 2e-3, .ballast = seed * 300000};
        assert_true(shuffled(3, 1 + (int)seed % 2, 100000) > 0);
    }
}

int main(int argc, char **argv)
{
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_rank_agrees_with_the_plain_loop),
        cmocka_unit_test(hundreds_of_seeds_on_up_to_32_ranks), cmocka_unit_test(empty_input),
        cmocka_unit_test(states_of_many_pieces), cmocka_unit_test(a_record_of_100_mib)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
