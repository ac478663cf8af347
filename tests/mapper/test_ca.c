/* Congestion Avoidance by itself, and what `auto` promises in comparison. */
#include "tests/mapper/sample.h"
#include "tests/support/test.h"

static const double ROUNDING = 1 + 1e-9;

static sample problem;

static double solve(mapper_options options, mapper_algorithm algorithm, int *placement)
{
    options.algorithm = algorithm;
    assert_int_equal(mapper_map(&problem.graph, &problem.platform, &options, placement, NULL),
                     WEIR_OK);
    assert_pins_hold(&problem, placement);
    return sample_objective(&problem, &options, placement);
}

/* In two of three only the cores bind, which is where CA is hard to beat. */
static void make_problem(int seed)
{
    sample_make_linked(&problem, (uint64_t)seed, 26 + seed * 7 % 100, 2 + seed % 7);
    for (int i = 0; seed % 3 && i < problem.graph.stream_count; i++)
        problem.streams[i].bytes /= 1000;
}

static void assert_no_single_move_gains(mapper_options options, mapper_algorithm algorithm)
{
    int placement[SAMPLE_TASKS];
    double period = solve(options, algorithm, placement);
    for (int task = 0; task < problem.graph.task_count; task++) {
        int chosen = placement[task];
        for (int node = 0; node < problem.platform.node_count; node++) {
            placement[task] = node;
            assert_true(problem.tasks[task].pin != MAPPER_ANYWHERE ||
                        sample_objective(&problem, &options, placement) * ROUNDING >= period);
        }
        placement[task] = chosen;
    }
}

/* The passes skip most moves unseen. Where bytes take time, a node also gains by a move of another
 * node's task, which only KLA tries. */
static void passes_overlook_no_move_that_gains(void **state)
{
    (void)state;
    for (int seed = 0; seed < 60; seed++) {
        make_problem(seed);
        mapper_options options = {.seed = (uint64_t)seed};
        assert_no_single_move_gains(options, MAPPER_KLA);
        for (int node = 0; node < SAMPLE_NODES; node++)
            problem.nodes[node].send_seconds_per_byte =
                problem.nodes[node].receive_seconds_per_byte = 0;
        assert_no_single_move_gains(options, MAPPER_CA);
    }
}

static int count_moves(const int *from, const int *placement)
{
    int moves = 0;
    for (int task = 0; task < problem.graph.task_count; task++)
        moves += from[task] != MAPPER_ANYWHERE && from[task] != placement[task];
    return moves;
}

static void assert_auto_keeps_up(mapper_options options)
{
    int placement[SAMPLE_TASKS];
    double found = solve(options, MAPPER_AUTO, placement);
    options.step_limit /= 4;
    double allowed = solve(options, MAPPER_CA, placement) * (1 + options.tolerance) * ROUNDING;
    if (options.from && count_moves(options.from, placement) > 32)
        allowed *= 1.15;
    if (found > allowed)
        fail_msg("seed %d: a period of %.9g, where CA allows %.9g", (int)options.seed, found,
                 allowed);
}

static void from_nothing_auto_is_never_worse(void **state)
{
    (void)state;
    for (int seed = 0; seed < 60; seed++) {
        make_problem(seed);
        mapper_options options = {
            .seed = (uint64_t)seed, .paper_model = seed % 2, .runs = seed % 10 ? 1 : 3};
        assert_auto_keeps_up(options);
        options.step_limit = 1000 << seed % 10;
        assert_auto_keeps_up(options);
    }
}

static void from_a_placement_auto_gives_up_only_the_tolerance(void **state)
{
    (void)state;
    for (int seed = 0; seed < 90; seed++) {
        make_problem(seed);
        int from[SAMPLE_TASKS];
        sample_place(&problem, from);
        if (seed % 4) /* a good placement, gone stale */
            solve((mapper_options){0}, MAPPER_CA, from);
        for (int task = 0; task < problem.graph.task_count; task++) {
            problem.tasks[task].seconds *= 0.7 + 0.01 * sample_below(&problem, 60);
            if (seed % 5 == 0 && task % 8 == 0)
                from[task] = MAPPER_ANYWHERE;
        }
        mapper_options options = {
            .seed = (uint64_t)seed, .from = from, .tolerance = seed % 2 ? 0.01 : 1e-6};
        assert_auto_keeps_up(options);
        options.step_limit = 1000 << seed % 10;
        assert_auto_keeps_up(options);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(passes_overlook_no_move_that_gains),
        cmocka_unit_test(from_nothing_auto_is_never_worse),
        cmocka_unit_test(from_a_placement_auto_gives_up_only_the_tolerance)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
