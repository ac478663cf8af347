/* Migration and termination on seeded clusters. `test_protocols FIRST_SEED COUNT [TEST]` replays
 * seeds, or runs others. test_mutants.py shows that these notice a broken protocol. */
#include "base/random.h"
#include "tests/support/test.h"
#include "tests/support/workout.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static uint64_t first_seed = 1, seeds = 300;

static struct outcome run_seed(struct trial *trial, uint64_t seed)
{
    trial->seed = seed;
    struct outcome outcome = run_trial(trial);
    if (outcome.status != WEIR_OK)
        fail_msg("seed %" PRIu64 ": %s", seed, outcome.error.message);
    return outcome;
}

static void no_record_is_lost_or_overtaken_while_tasks_move(void **state)
{
    (void)state;
    static struct workout workout;
    uint64_t moves = 0;
    for (uint64_t seed = first_seed; seed < first_seed + seeds; seed++) {
        uint64_t random = ~seed;
        workout = (struct workout){.seed = seed,
                                   .inputs = base_random_below(&random, 400),
                                   .largest = base_random_below(&random, 300000),
                                   .dawdle = seed % 4 ? 2e-3 : 0,
                                   .ballast = seed % 3 ? 0 : base_mix(seed) % 700000};
        struct trial trial = workout_trial(&workout);
        trial.ranks = 2 + (int)base_random_below(&random, seed % 10 ? 4 : 14);
        trial.options.workers = 1 + (int)base_random_below(&random, 2);
        trial.options.remap = "shuffle";
        trial.options.placement = seed % 2 ? "round-robin" : "auto";
        moves += run_seed(&trial, seed).moves;
        assert_workout_right(&workout);
    }
    print_message("%" PRIu64 " moves\n", moves);
    assert_true(moves >= seeds);
}

/* ---- A few records wander between ranks, and each hop may split one in two. */

enum { WANDERING_RANKS = 4, FIRST_FUEL = 12 };

static int64_t copies_of(uint64_t path)
{
    return 1 + (base_mix(path) % 5 == 0);
}

static uint64_t next_path(uint64_t path, int64_t copy)
{
    return base_mix(path + copy + 1);
}

static int wander(weir_call *call)
{
    uint64_t path = weir_tag(call, 0);
    int64_t fuel = weir_tag(call, 1);
    /* Some hops take long, so that a rank is still busy after it has passed a record on. */
    int status = fuel ? WEIR_OK : weir_emit(call, 1, path);
    for (int64_t copy = 0; fuel && copy < copies_of(path) && status == WEIR_OK; copy++) {
        uint64_t next = next_path(path, copy);
        status = copy ? weir_sleep(call, 0.005) : WEIR_OK;
        if (status == WEIR_OK)
            status = weir_emit(call, 0, next, fuel - 1, next % WANDERING_RANKS);
    }
    return status;
}

static uint64_t sum_of_ends(uint64_t path, int64_t fuel) /* NOLINT(misc-no-recursion) */
{
    uint64_t sum = fuel ? 0 : path;
    for (int64_t copy = 0; fuel && copy < copies_of(path); copy++)
        sum += sum_of_ends(next_path(path, copy), fuel - 1);
    return sum;
}

static weir_net *build_wandering(void *context)
{
    (void)context;
    weir_net *hop =
        weir_box("wander", "(<path>, <fuel>) -> (<path>, <fuel>, <at>) | (<end>)", wander);
    return weir_feedback(weir_split_pinned(hop, "<at>"), "{<path>}");
}

static weir_record *first_wanderer(void *seed, size_t index)
{
    weir_record *record = index ? NULL : weir_record_new();
    if (record) {
        weir_record_set(record, "<path>", *(int64_t *)seed);
        weir_record_set(record, "<fuel>", FIRST_FUEL);
        weir_record_set(record, "<at>", 1);
    }
    return record;
}

static void a_run_does_not_end_while_records_wander(void **state)
{
    (void)state;
    for (uint64_t seed = first_seed; seed < first_seed + seeds; seed++) {
        struct trial trial = {build_wandering, first_wanderer, .context = &seed,
                              .ranks = WANDERING_RANKS, .options.remap = "shuffle"};
        struct outcome outcome = run_seed(&trial, seed);
        uint64_t sum = 0;
        for (size_t i = 0; i < outcome.count; i++)
            sum += weir_record_tag(outcome.records[i], "<end>", 0);
        outcome_free(&outcome);
        if (sum != sum_of_ends(seed, FIRST_FUEL))
            fail_msg("seed %" PRIu64 ": records were lost", seed);
    }
}

int main(int argc, char **argv)
{
    const char *wanted = argc > 2 ? argv[2] : getenv("WEIR_TEST_SEEDS");
    first_seed = argc > 2 ? strtoull(argv[1], NULL, 10) : first_seed;
    seeds = wanted ? strtoull(wanted, NULL, 10) : seeds;
    if (argc > 3)
        cmocka_set_test_filter(argv[3]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_record_is_lost_or_overtaken_while_tasks_move),
        cmocka_unit_test(a_run_does_not_end_while_records_wander)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
