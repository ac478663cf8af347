/* A limit of steps, with each algorithm that a running program may use. */
#include "tests/mapper/clock.h"
#include "tests/mapper/sample.h"
#include "tests/support/test.h"

#include <math.h>

static sample problem;

static const mapper_options algorithms[] = {{.algorithm = MAPPER_AUTO},
                                            {.algorithm = MAPPER_CA},
                                            {.algorithm = MAPPER_KLA},
                                            {.algorithm = MAPPER_SA},
                                            {.objective = MAPPER_CUT, .algorithm = MAPPER_MLKL},
                                            {.objective = MAPPER_CUT, .algorithm = MAPPER_KLSA}};

static void make_problem(int seed, int tasks, int nodes)
{
    sample_make_linked(&problem, (uint64_t)seed, tasks, nodes);
    for (int node = 0; node < nodes; node++)
        problem.nodes[node].capacity *= 1.3;
}

/* Returns the steps taken. The placement must work. */
static int64_t map(mapper_options options, int64_t limit, const int *from, int *placement)
{
    int64_t steps = 0;
    weir_error error;
    options.step_limit = limit;
    options.steps_taken = &steps;
    options.from = from;
    if (mapper_map(&problem.graph, &problem.platform, &options, placement, &error))
        fail_msg("algorithm %d, %d steps: %s", options.algorithm, (int)limit, error.message);
    assert_pins_hold(&problem, placement);
    assert_true(isfinite(sample_objective(&problem, &options, placement)));
    return steps;
}

static void the_limit_bounds_the_steps(void **state)
{
    (void)state;
    static const int together[SAMPLE_TASKS];
    make_problem(1, SAMPLE_TASKS, SAMPLE_NODES);
    for (size_t i = 0; i < 2 * COUNT(algorithms); i++) {
        const int *from = i % 2 ? together : NULL;
        int placement[SAMPLE_TASKS];
        int64_t least = map(algorithms[i / 2], 1, from, placement);
        int64_t most = map(algorithms[i / 2], 0, from, placement);
        assert_in_range(least, 1, most / 2);
        for (int64_t limit = most / 2; limit > least; limit /= 4)
            assert_in_range(map(algorithms[i / 2], limit, from, placement), 1,
                            limit + limit / 4 + 2 * least);
    }
}

static void a_search_that_is_cut_short_is_valid_and_loses_nothing(void **state)
{
    (void)state;
    static const int together[SAMPLE_TASKS]; /* far beyond that node's capacity */
    for (int seed = 0; seed < 6; seed++) {
        make_problem(seed, 20 + 15 * seed, 3 + seed);
        for (size_t i = 0; i < COUNT(algorithms); i++) {
            for (int64_t limit = 1; limit < 100000; limit *= 8) {
                int from[SAMPLE_TASKS], placement[SAMPLE_TASKS];
                map(algorithms[i], limit, together, placement);
                map(algorithms[i], 8 * limit, NULL, from);
                map(algorithms[i], limit, from, placement);
                assert_true(sample_objective(&problem, &algorithms[i], placement) <=
                            sample_objective(&problem, &algorithms[i], from) * (1 + 1e-9));
            }
        }
    }
}

static void only_a_limit_of_time_reads_the_clock(void **state)
{
    (void)state;
    static const int together[SAMPLE_TASKS];
    int placement[SAMPLE_TASKS];
    make_problem(2, 60, 4);
    long before = clock_readings();
    for (size_t i = 0; i < COUNT(algorithms); i++) {
        map(algorithms[i], 1000000, NULL, placement);
        map(algorithms[i], 1000000, together, placement);
    }
    assert_int_equal(clock_readings(), before);
    map((mapper_options){.seconds = 1e-9}, 0, NULL, placement);
    assert_true(clock_readings() > before);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_limit_bounds_the_steps),
        cmocka_unit_test(a_search_that_is_cut_short_is_valid_and_loses_nothing),
        cmocka_unit_test(only_a_limit_of_time_reads_the_clock)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
