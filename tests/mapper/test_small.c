/* Every algorithm against brute force. */
#include "mapper/evaluate.h"
#include "tests/mapper/sample.h"
#include "tests/support/test.h"

#include <math.h>

enum { SEEDS = 150 };

static sample problem;

static void make_small(int seed)
{
    int nodes = 2 + seed % 3;
    sample_make(&problem, (uint64_t)seed, nodes == 2 ? 3 + seed % 10 : 11 - nodes, nodes);
}

/* The objective that the algorithm reaches, or INFINITY if it finds that nothing fits. */
static double solve(const mapper_options *options)
{
    int placement[SAMPLE_TASKS];
    weir_error error;
    if (mapper_map(&problem.graph, &problem.platform, options, placement, &error)) {
        assert_int_equal(options->objective, MAPPER_CUT);
        return INFINITY;
    }
    assert_pins_hold(&problem, placement);
    double objective = sample_objective(&problem, options, placement);
    assert_true(isfinite(objective) || options->objective != MAPPER_CUT);
    return objective;
}

static void evaluation_equals_plain_arithmetic_and_the_bound_holds(void **state)
{
    (void)state;
    for (int seed = 0; seed < 2 * SEEDS; seed++) {
        make_small(seed);
        mapper_options options = {.paper_model = seed % 4 == 0};
        int placement[SAMPLE_TASKS];
        sample_place(&problem, placement);
        mapper_evaluation result;
        assert_int_equal(mapper_evaluate(&problem.graph, &problem.platform, options.paper_model,
                                         placement, &result, NULL),
                         WEIR_OK);
        double expected = 1 / sample_objective(&problem, &options, placement);
        assert_close(result.throughput, expected);
        assert_true(result.bound * (1 + 1e-9) >= 1 / sample_optimum(&problem, &options));
        mapper_evaluation_free(&result);
    }
}

static void assert_near_optimum(const mapper_options *options, double slack)
{
    for (int seed = 0; seed < SEEDS; seed++) {
        make_small(seed);
        double best = sample_optimum(&problem, options), found = solve(options);
        if (found > best * slack)
            fail_msg("seed %d: found %g, but the optimum is %g", seed, found, best);
    }
}

static void auto_finds_the_best_throughput(void **state)
{
    (void)state;
    assert_near_optimum(&(mapper_options){0}, 1.001);
}

static void auto_nearly_finds_it_from_one_node(void **state)
{
    (void)state;
    static const int together[SAMPLE_TASKS];
    assert_near_optimum(&(mapper_options){.from = together}, 1.03);
}

static void auto_finds_the_least_cut(void **state)
{
    (void)state;
    assert_near_optimum(&(mapper_options){.objective = MAPPER_CUT}, 1 + 1e-9);
}

/* The published algorithms promise nothing, but with a few runs they mostly reach the optimum. */
static void published_algorithms_mostly_find_it(void **state)
{
    (void)state;
    const mapper_options algorithms[] = {
        {MAPPER_THROUGHPUT, MAPPER_CA, .runs = 20}, {MAPPER_THROUGHPUT, MAPPER_KLA, .runs = 20},
        {MAPPER_THROUGHPUT, MAPPER_SA, .runs = 10}, {MAPPER_CUT, MAPPER_MLKL, .runs = 4},
        {MAPPER_CUT, MAPPER_SA, .runs = 4},         {MAPPER_CUT, MAPPER_KLSA, .runs = 4}};
    for (size_t i = 0; i < COUNT(algorithms); i++) {
        int tried = 40, optimal = 0;
        for (int seed = 0; seed < tried; seed++) {
            make_small(seed);
            optimal += solve(&algorithms[i]) <= sample_optimum(&problem, &algorithms[i]) * 1.001;
        }
        assert_in_range(optimal, tried * 2 / 3, tried);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(evaluation_equals_plain_arithmetic_and_the_bound_holds),
        cmocka_unit_test(auto_finds_the_best_throughput),
        cmocka_unit_test(auto_nearly_finds_it_from_one_node),
        cmocka_unit_test(auto_finds_the_least_cut),
        cmocka_unit_test(published_algorithms_mostly_find_it)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
